// Package sso signs people in through an OpenID Connect provider, by the
// authorization code flow with PKCE.
//
// # No state between the two requests
//
// A sign-in begins on one replica and may end on another. All that the second
// needs is one random secret, in a cookie: it is the PKCE verifier, and the
// state and the nonce are hashes of it. So only the browser that began a
// sign-in can end it, and a stranger's request writes nothing anywhere but a
// refusal in the audit log.
//
// # The provider decides, at each sign-in
//
// A person is their issuer and subject, never their name. Their roles and teams
// are replaced by those of their groups, under the catalog's usual rules. The
// provider's tokens are dropped at once: what lasts is a session like a password's.
package sso
