package events

import (
	"bytes"
	"strconv"

	"github.com/go-json-experiment/json"
)

// ParseOutcomes reads a message from an [OutcomeSubject].
func ParseOutcomes(message []byte) (outcomes []Outcome, err error) {
	s := scanner{rest: message}
	outcomes = make([]Outcome, 0, bytes.Count(message, []byte(`"revision":`)))
	var outcome Outcome
	for s.expect("["); !s.lost; {
		s.expect("{")
		s.work(&outcome.Work)
		scanText(&s, `,"state":`, &outcome.State)
		scanText(&s, `,"reason":`, &outcome.Reason)
		scanText(&s, `,"message":`, &outcome.Message)
		s.number(`,"revision":`, &outcome.Revision)
		s.expect("}")
		if outcomes = append(outcomes, outcome); !s.skip(",") {
			break
		}
	}
	if s.endsWith("]") {
		return outcomes, nil
	}
	outcomes = nil
	err = json.Unmarshal(message, &outcomes, json.JoinOptions(lenient...))
	return outcomes, err
}

// ParseExchanged reads the answer to an [Exchange]. Payloads may share memory with it.
func ParseExchanged(message []byte) (reply Exchanged, err error) {
	options := json.JoinOptions(lenient...)
	head, tasks, _ := bytes.Cut(message, []byte(`,"tasks":[`))
	s := scanner{rest: tasks}
	var list []Dispatch
	for task := (Dispatch{}); !s.lost; {
		scanText(&s, `{"dispatch_id":`, &task.DispatchID)
		s.expect(",")
		s.work(&task.Work)
		scanText(&s, `,"token":`, &task.Token)
		if task.Payload = nil; s.skip(`,"payload":`) {
			task.Payload = s.lastValue()
		}
		s.expect("}")
		if list = append(list, task); !s.skip(",") {
			break
		}
	}
	if s.endsWith("]}") && json.Unmarshal(append(bytes.Clone(head), '}'), &reply, options) == nil {
		reply.Tasks = list
		return reply, nil
	}
	reply = Exchanged{}
	err = json.Unmarshal(message, &reply, options)
	return reply, err
}

// scanner reads what Plenum writes for every task, several times faster than a
// general decoder, by expecting each member in its usual place. At anything else,
// even an escape, it is lost, and its caller turns to the decoder.
type scanner struct {
	rest []byte
	lost bool
}

func (s *scanner) skip(text string) bool {
	if s.lost || len(s.rest) < len(text) || string(s.rest[:len(text)]) != text {
		return false
	}
	s.rest = s.rest[len(text):]
	return true
}

func (s *scanner) expect(text string) { s.lost = !s.skip(text) }

func (s *scanner) endsWith(text string) bool { return s.skip(text) && len(s.rest) == 0 }

func (s *scanner) work(work *Work) {
	scanText(s, `"id":`, &work.ID)
	scanText(s, `,"kind":`, &work.Kind)
	scanText(s, `,"dag_id":`, &work.DagID)
	scanText(s, `,"run_id":`, &work.RunID)
	scanText(s, `,"task_id":`, &work.TaskID)
	s.number(`,"map_index":`, &work.MapIndex)
	s.number(`,"try_number":`, &work.TryNumber)
	scanText(s, `,"team":`, &work.Team)
	scanText(s, `,"pool":`, &work.Pool)
	scanText(s, `,"executor":`, &work.Executor)
	scanText(s, `,"executor_team":`, &work.ExecutorTeam)
}

// scanText keeps the target's string if that is the same, as from task to task most are.
func scanText[T ~string](s *scanner, prefix string, target *T) {
	if s.expect(prefix); s.skip("null") {
		*target = ""
		return
	}
	s.expect(`"`)
	end := bytes.IndexByte(s.rest, '"')
	if s.lost = s.lost || end < 0 || bytes.IndexByte(s.rest[:end], '\\') >= 0; s.lost {
		return
	}
	if string(s.rest[:end]) != string(*target) {
		*target = T(s.rest[:end])
	}
	s.rest = s.rest[end+1:]
}

func (s *scanner) number(prefix string, target *int) {
	s.expect(prefix)
	end := 0
	for end < len(s.rest) && (s.rest[end] == '-' || '0' <= s.rest[end] && s.rest[end] <= '9') {
		end++
	}
	number, err := strconv.Atoi(string(s.rest[:end]))
	*target, s.rest, s.lost = number, s.rest[end:], s.lost || err != nil
}

// lastValue takes all up to the next comma or closing bracket of the enclosing object.
func (s *scanner) lastValue() (value []byte) {
	for at, depth := range punctuation(s.rest) {
		if depth < 0 || depth == 0 && s.rest[at] == ',' {
			value, s.rest = s.rest[:at:at], s.rest[at:]
			return bytes.TrimSpace(value)
		}
	}
	s.lost = true
	return nil
}
