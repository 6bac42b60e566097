package console

import "github.com/plenum-dispatch/plenum/internal/api"

func loadAudit(v *visit) any { return newest[api.AuditEntry](v, "/audit", "caller", v.Query("caller")) }
