// Package broker makes NATS enforce Plenum's tokens and teams.
//
// A [Guard] turns a token into the subjects that its bearer may use. The
// embedded server asks it directly, and an external one through auth callout.
//
// NATS looks at credentials only when a client connects. So each client that is
// let in gets a badge, which stands for its token and its permissions, and the
// guard keeps disconnecting those whose badge it would no longer give out.
//
// NATS does not check the subject on which a client asks to be answered.
// Whoever answers a worker must see to it that the reply goes to the inbox of
// that worker's own team.
package broker
