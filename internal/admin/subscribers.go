package admin

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

// maxRules has room for a subscriber's most contacts, each an address.
const maxRules = 512 << 10

// A Subscriber is one, without the password.
type Subscriber struct {
	Number      string           `json:"number"`
	Name        string           `json:"name,omitempty"`
	HasPassword bool             `json:"has_password"`
	Phones      []Registration   `json:"phones"`
	Rules       subscriber.Rules `json:"rules"`
}

// A Registration is one phone's.
type Registration struct {
	Contact   string    `json:"contact"`
	Q         float64   `json:"q"`
	Expires   time.Time `json:"expires"`
	UserAgent string    `json:"user_agent,omitempty"`
}

// A SubscriberPage is in the order of the numbers.
type SubscriberPage struct {
	Subscribers []Subscriber `json:"subscribers"`
	Total       int          `json:"total" doc:"On all pages"`
	Next        string       `json:"next,omitempty" doc:"Give this as next for the following page"`
}

// A SubscriberAccount is what only the operator sets.
type SubscriberAccount struct {
	Name     string `json:"name,omitempty" doc:"For SIP, as in sip:NAME@gateway"`
	Password string `json:"password,omitempty" doc:"Leave it out to keep the one there is"`
}

// SubscriberSections are the forms of a subscriber's further features.
type SubscriberSections struct {
	Sections []subscriber.Section `json:"sections"`
}

// SectionValues are a form's, by the names of its fields.
type SectionValues struct {
	Values map[string]string `json:"values"`
}

// SubscriberPath names a subscriber. It is exported only so that huma sees it where it is embedded.
type SubscriberPath struct {
	Service string `path:"name"`
	Number  string `path:"number"`
}

type subscriberQuery struct {
	Service string `path:"name"`
	Search  string `query:"search" doc:"A part of a number or a name"`
	Next    string `query:"next" doc:"From the page before"`
	Limit   int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
}

// A person is a subscriber whom a request is about, or the reason why there is none.
type person struct {
	service *subscriber.Service
	*subscriber.Subscriber
	err error
}

func (a *API) personAt(at SubscriberPath) (p person) {
	if p.service, p.err = ServiceNamed[*subscriber.Service](a, at.Service); p.err != nil {
		return p
	}
	if p.Subscriber = p.service.Find(at.Number); p.Subscriber == nil {
		p.err = huma.Error404NotFound("there is no subscriber " + strconv.Quote(at.Number))
	}
	return p
}

func (a *API) addSubscribers() {
	const one = " /services/{name}/subscribers/{number}"
	Handle(a, Operation{ID: "list-subscribers", Route: "GET /services/{name}/subscribers", Access: ReadOnly, Summary: "A service's subscribers"}, a.listSubscribers)
	Handle(a, Operation{ID: "put-subscriber", Route: "PUT" + one, Summary: "Add a subscriber, or change the name and password"}, a.putSubscriber)
	Handle(a, Operation{ID: "get-subscriber", Route: "GET" + one, Access: ReadOnly, Summary: "A subscriber's phones and rules"},
		func(_ context.Context, in *SubscriberPath) (*Reply[Subscriber], error) { return a.personAt(*in).show() })
	Handle(a, Operation{ID: "delete-subscriber", Route: "DELETE" + one, Summary: "Delete a subscriber"},
		func(ctx context.Context, in *SubscriberPath) (*struct{}, error) {
			p := a.personAt(*in)
			if p.err != nil {
				return nil, p.err
			}
			return &struct{}{}, p.service.Delete(ctx, p.Subscriber)
		})
	Handle(a, Operation{ID: "put-subscriber-rules", Route: "PUT" + one + "/rules", MaxBody: maxRules, Summary: "Replace a subscriber's rules"},
		func(ctx context.Context, in *struct {
			SubscriberPath
			Body subscriber.Rules
		}) (*Reply[Subscriber], error) {
			return a.personAt(in.SubscriberPath).setRules(ctx, in.Body)
		})
	// A section may hold a secret, such as a calendar's address, so it is not for a read-only token.
	Handle(a, Operation{ID: "list-subscriber-sections", Route: "GET" + one + "/sections", Summary: "The forms of a subscriber's features"},
		func(ctx context.Context, in *SubscriberPath) (*Reply[SubscriberSections], error) {
			return a.personAt(*in).sections(ctx)
		})
	Handle(a, Operation{ID: "put-subscriber-section", Route: "PUT" + one + "/sections/{section}", MaxBody: subscriber.MaxForm, Summary: "Save one of those forms"},
		func(ctx context.Context, in *struct {
			SubscriberPath
			Section string `path:"section"`
			Body    SectionValues
		}) (*Reply[SubscriberSections], error) {
			return a.personAt(in.SubscriberPath).saveSection(ctx, in.Section, in.Body)
		})
}

func (a *API) listSubscribers(_ context.Context, in *subscriberQuery) (*Reply[SubscriberPage], error) {
	service, err := ServiceNamed[*subscriber.Service](a, in.Service)
	if err != nil {
		return nil, err
	}
	found := service.Search(in.Search)
	page := SubscriberPage{Subscribers: []Subscriber{}, Total: len(found)}
	found = slices.DeleteFunc(found, func(sub *subscriber.Subscriber) bool { return sub.Number.Digits < in.Next })
	if len(found) > in.Limit {
		found, page.Next = found[:in.Limit], found[in.Limit].Number.Digits
	}
	for _, sub := range found {
		page.Subscribers = append(page.Subscribers, person{service: service, Subscriber: sub}.describe())
	}
	return Answer(page, nil)
}

func (a *API) putSubscriber(ctx context.Context, in *struct {
	SubscriberPath
	Body SubscriberAccount
}) (*Reply[Subscriber], error) {
	var p person
	if p.service, p.err = ServiceNamed[*subscriber.Service](a, in.Service); p.err == nil {
		p.Subscriber, p.err = p.service.Put(ctx, in.Number, in.Body.Name, in.Body.Password)
	}
	return p.show()
}

func (p person) describe() Subscriber {
	s := Subscriber{Number: p.Number.String(), Name: p.Name, HasPassword: p.HasPassword(), Phones: []Registration{}, Rules: p.Rules}
	for _, b := range p.service.Bindings(p.Subscriber) {
		s.Phones = append(s.Phones, Registration{b.URI, b.Q, b.Expires.UTC(), b.UserAgent})
	}
	return s
}

// failure makes a refusal a 422.
func (p person) failure() error {
	if _, refused := errors.AsType[subscriber.Refusal](p.err); refused {
		return huma.Error422UnprocessableEntity(p.err.Error())
	}
	return p.err
}

func (p person) show() (*Reply[Subscriber], error) {
	if p.err != nil {
		return nil, p.failure()
	}
	return Answer(p.describe(), nil)
}

func (p person) setRules(ctx context.Context, rules subscriber.Rules) (*Reply[Subscriber], error) {
	if p.err == nil {
		p.Subscriber, p.err = p.service.SetRules(ctx, p.Number, rules)
	}
	return p.show()
}

func (p person) sections(ctx context.Context) (*Reply[SubscriberSections], error) {
	if p.err != nil {
		return nil, p.failure()
	}
	sections, err := p.service.Sections(ctx, p.Subscriber)
	return Answer(SubscriberSections{sections}, err)
}

func (p person) saveSection(ctx context.Context, id string, form SectionValues) (*Reply[SubscriberSections], error) {
	if p.err == nil {
		p.err = p.service.SaveSection(ctx, p.Subscriber, id, form.Values)
	}
	return p.sections(ctx)
}
