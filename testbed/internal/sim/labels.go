package sim

import (
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// ComponentName is the name of an operation, or else the kind of reply.
func ComponentName(p inap.Protocol, c tcap.Component) string {
	if c.Type != tcap.Invoke {
		return c.Type.String()
	}
	if code, local := c.Op.Local(); local {
		return operationName(p, inap.Code(code))
	}
	return unknownOperation
}

const unknownOperation = "unknown operation"

func operationName(p inap.Protocol, code inap.Code) string {
	if name, known := p.OperationName(code); known {
		return strings.ToUpper(name[:1]) + name[1:]
	}
	return unknownOperation
}

// ComponentLabel names a component in a ladder diagram.
func ComponentLabel(p inap.Protocol, c tcap.Component) string {
	if op := OperationOf(p, c); op != nil {
		return OperationLabel(p, op)
	}
	if code, failed := c.Error.Local(); failed {
		return ComponentName(p, c) + " " + inap.ErrorCode(code).String()
	}
	return ComponentName(p, c)
}

// Labels has one for each of the message's components.
func (m TCAP) Labels(p inap.Protocol) (labels []string) {
	for _, c := range m.Components {
		labels = append(labels, ComponentLabel(p, c))
	}
	return labels
}

// OperationLabel names an operation, with its number, its event or its cause.
func OperationLabel(p inap.Protocol, op inap.Operation) string {
	var detail string
	switch op := op.(type) {
	case *inap.InitialDP:
		detail = op.Called.Digits
	case *inap.Connect:
		detail = op.Destinations[0].Digits
	case *inap.EstablishTemporaryConnection:
		detail = op.Address.Digits
	case *inap.ReleaseCall:
		detail = fmt.Sprintf("cause %d", op.Cause.Value)
	case *inap.EventReportBCSM:
		detail = eventLabel(op)
	}
	return strings.TrimSpace(operationName(p, op.Code()) + " " + detail)
}

func eventLabel(r *inap.EventReportBCSM) string {
	label := r.Type.String()
	if r.Leg != 0 && (r.Type == inap.ODisconnect || r.Type == inap.TDisconnect) {
		label += fmt.Sprintf(" leg %d", r.Leg)
	}
	if r.Cause.Value != 0 {
		label += fmt.Sprintf(" cause %d", r.Cause.Value)
	}
	return label
}
