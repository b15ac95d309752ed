package tcap

import (
	"fmt"
	"math"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// A ComponentType is the number of a component's tag.
type ComponentType uint8

// The component types.
const (
	Invoke        ComponentType = 1
	Result        ComponentType = 2
	Error         ComponentType = 3
	Reject        ComponentType = 4
	ResultNotLast ComponentType = 7 // a part of a result, with more to come
)

var componentNames = map[ComponentType]string{
	Invoke: "Invoke", Result: "ReturnResult", Error: "ReturnError", Reject: "Reject",
	ResultNotLast: "ReturnResultNotLast",
}

func (t ComponentType) String() string { return name(componentNames, t, "component type") }

// An InvokeID tells one side's invocations apart within a dialogue.
type InvokeID int8

// A Component is the invocation of an operation, or a reply to one.
type Component struct {
	Type      ComponentType
	ID        InvokeID
	NoID      bool     // in a Reject: the ID could not be made out
	Linked    InvokeID // in an Invoke: the receiver's invocation that this one answers
	HasLinked bool
	// Op is the operation. On the wire only an Invoke has it, and a result with a parameter; a
	// Dialogue fills it in for every reply that it can match to an invocation of ours.
	Op        Code
	Error     Code    // in an Error
	Parameter []byte  // the argument, result or error's parameter, as a whole element; or nil
	Problem   Problem // in a Reject
	// Local marks a Reject that did not come from the peer. It stands for a component of the peer's
	// that the Dialogue has rejected.
	Local bool
}

var (
	tagLinked   = ber.Context(0)
	tagUnlinked = ber.Context(1) // a NULL, with which X.880 may say that there is no link
)

// readComponents stops at the first bad one, since the rest may depend on it.
func readComponents(b []byte) ([]Component, *fault) {
	var components []Component
	for e, err := range ber.Elements(b) {
		c := Component{NoID: true, Problem: BadlyStructuredComponent}
		if err == nil {
			c, err = readComponent(e)
		}
		if err != nil {
			err = fmt.Errorf("component %d: %w", len(components)+1, err)
			return components, &fault{err: err, portion: componentPortion, component: c}
		}
		components = append(components, c)
	}
	return components, nil
}

// readComponent returns with an error the type and ID, as far as it got, and the problem.
func readComponent(e ber.Element) (Component, error) {
	c := Component{Type: ComponentType(e.Tag.Number()), NoID: true}
	if _, known := componentNames[c.Type]; !known || e.Tag != ber.Context(uint32(c.Type)).Constructed() {
		return Component{NoID: true, Problem: UnrecognizedComponent}, fmt.Errorf("%v is not a component", e.Tag)
	}
	in := fieldsOf(e.Value)
	c.readID(&in)
	switch c.Type {
	case Invoke:
		c.readInvoke(&in)
	case Error:
		c.Error, c.Parameter = readCode(&in, "error code"), in.take().Raw
	case Reject:
		c.Problem = readProblem(&in)
	default:
		c.readResult(&in)
	}
	if err := in.end(); err != nil {
		bad := Component{Type: c.Type, ID: c.ID, NoID: c.NoID, Problem: MistypedComponent}
		if in.broken {
			bad.Problem = BadlyStructuredComponent
		}
		return bad, fmt.Errorf("%v: %w", c.Type, err)
	}
	return c, nil
}

func (c *Component) readID(in *fields) {
	if c.Type == Reject && in.next.Tag == ber.Null {
		in.take()
		return
	}
	c.ID, c.NoID = readInvokeID(in, in.required(ber.Integer, "invoke ID"))
}

func readInvokeID(in *fields, e ber.Element) (id InvokeID, bad bool) {
	n, err := e.Int()
	if err == nil && (n < math.MinInt8 || n > math.MaxInt8) {
		err = fmt.Errorf("invoke ID %d is outside %d to %d", n, math.MinInt8, math.MaxInt8)
	}
	if err != nil {
		in.fail(err)
		return 0, true
	}
	return InvokeID(n), false
}

func (c *Component) readInvoke(in *fields) {
	if e, ok := in.optional(tagLinked); ok {
		c.Linked, _ = readInvokeID(in, e)
		c.HasLinked = true
	} else {
		in.optional(tagUnlinked)
	}
	c.Op, c.Parameter = readCode(in, "operation code"), in.take().Raw
}

func (c *Component) readResult(in *fields) {
	if e, _ := in.optional(ber.Sequence); len(e.Value) > 0 {
		result := fieldsOf(e.Value)
		c.Op, c.Parameter = readCode(&result, "operation code"), result.take().Raw
		in.fail(result.end())
		in.broken = in.broken || result.broken
	}
}

func (c *Component) append(b []byte) []byte {
	return ber.Nest(b, ber.Context(uint32(c.Type)), c.appendFields)
}

func (c *Component) appendFields(b []byte) []byte {
	if c.NoID {
		b = ber.Append(b, ber.Null, nil)
	} else {
		b = ber.AppendInt(b, ber.Integer, int64(c.ID))
	}
	switch {
	case c.Type == Invoke && c.HasLinked:
		return c.appendOperation(ber.AppendInt(b, tagLinked, int64(c.Linked)))
	case c.Type == Invoke:
		return c.appendOperation(b)
	case c.Type == Error:
		return append(c.Error.append(b), c.Parameter...)
	case c.Type == Reject:
		return c.Problem.append(b)
	case c.Op != Code{}:
		return ber.Nest(b, ber.Sequence, c.appendOperation)
	default:
		return b
	}
}

func (c *Component) appendOperation(b []byte) []byte { return append(c.Op.append(b), c.Parameter...) }
