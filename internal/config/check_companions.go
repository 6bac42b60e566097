package config

import "strings"

// checkCompanions refuses a [plenum] key that is of no use without another.
func (r *reading) checkCompanions(s *Settings) {
	r.checkCompanion("tls_cert_file", s.TLSCertFile, "tls_key_file", "name the certificate's private key")
	r.checkCompanion("tls_key_file", s.TLSKeyFile, "tls_cert_file", "name the key's certificate")
	r.checkCompanion("nats_callout_seed", s.NATSCalloutSeed, "nats_url", "name the external server")
	r.checkCompanion("nats_system_url", s.NATSSystemURL, "nats_url", "name the external server")
	r.checkCompanion("nats_callout_seed", s.NATSCalloutSeed, "nats_system_url",
		"give a login to the system account, so that revoked clients can be disconnected")
	r.checkOIDCCompanions(s.OIDC)
}

// checkCompanion goes by what is written for the companion, not by its value:
// one with a mistake has been reported already, and is not missing.
func (r *reading) checkCompanion(key, value, companion, fix string) {
	if value == "" || r.isWritten(plenumOption(companion)) {
		return
	}
	from, _ := r.find(plenumOption(key))
	r.problems.refuse(from.where, plenumOption(key).String()+" needs "+companion, fix+", or remove "+key)
}

// isWritten reports whether the option has a command, or a value that is not blank.
func (c *Config) isWritten(wanted option) bool {
	from, _ := c.find(wanted)
	if from.isCommand {
		return true
	}
	value, err := c.resolve(from)
	return err != nil || strings.TrimSpace(value) != ""
}
