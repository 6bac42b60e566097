package messagefile

import (
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

func TestSubjectAndFault(t *testing.T) {
	for name, test := range map[string]struct{ line, subject, fault string }{
		"a task":                {`{"dag_id":"d","run_id":"r","task_id":"t"}`, events.TaskSubject, ""},
		"an asset in a payload": {`{"dag_id":"d","run_id":"r","task_id":"t","payload":{"asset":1}}`, events.TaskSubject, ""},
		"a null asset":          {`{"dag_id":"d","run_id":"r","task_id":"t","asset":null}`, events.TaskSubject, ""},
		"a task with no run":    {`{"dag_id":"d","task_id":"t"}`, events.TaskSubject, "line 2: malformed: run_id"},
		"an event":              {`{"id":"e","asset":{"name":"x"},"producer":{"dag_id":"d"}}`, events.AssetSubject, ""},
		"an event with no id":   {`{"asset":{"name":"x"},"producer":{"dag_id":"d"}}`, events.AssetSubject, "line 2: malformed: id"},
		"not JSON":              {`{'asset': 1}`, events.TaskSubject, "line 2: malformed: not JSON"},
	} {
		for message, err := range Read(strings.NewReader("\n" + test.line)) {
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			if got := message.Subject(); got != test.subject {
				t.Errorf("%s: the subject is %s, want %s", name, got, test.subject)
			}
			if fault := message.Fault(); (fault == nil) != (test.fault == "") || fault != nil && !strings.HasPrefix(fault.Error(), test.fault) {
				t.Errorf("%s: the fault is %v, want %q", name, fault, test.fault)
			}
		}
	}
}
