package encode

import (
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/plenum-dispatch/plenum/events"
)

// Every task is encoded three times: for its worker, as running and as ended. So
// these types are written without reflection, and a test holds them to their tags.
// Together with the scanner in package events, that saves a tenth of the time for a task.

// AppendReply appends the answer to a worker.
func AppendReply(b []byte, reply events.Exchanged) []byte {
	tasks := reply.Tasks
	reply.Tasks = nil
	if b = append(b, JSON(&reply)...); len(tasks) == 0 {
		return b
	}
	b = append(b[:len(b)-1], `,"tasks":[`...)
	for i := range tasks {
		b = append(appendDispatch(b, &tasks[i]), ',')
	}
	return append(b[:len(b)-1], "]}"...)
}

func appendDispatch(b []byte, task *events.Dispatch) []byte {
	b = appendText(b, `{"dispatch_id":`, task.DispatchID)
	b = appendWork(append(b, ','), &task.Work)
	if task.Token != "" {
		b = appendText(b, `,"token":`, task.Token)
	}
	if task.Payload != nil {
		b = append(append(b, `,"payload":`...), task.Payload...)
	}
	return append(b, '}')
}

// AppendOutcome appends an outcome.
func AppendOutcome(b []byte, outcome *events.Outcome) []byte {
	b = appendWork(append(b, '{'), &outcome.Work)
	b = appendText(b, `,"state":`, string(outcome.State))
	b = appendTextOrNull(b, `,"reason":`, string(outcome.Reason))
	b = appendText(b, `,"message":`, outcome.Message)
	return append(appendNumber(b, `,"revision":`, outcome.Revision), '}')
}

func appendWork(b []byte, work *events.Work) []byte {
	b = appendText(b, `"id":`, work.ID)
	b = appendText(b, `,"kind":`, string(work.Kind))
	b = appendText(b, `,"dag_id":`, work.DagID)
	b = appendText(b, `,"run_id":`, work.RunID)
	b = appendText(b, `,"task_id":`, work.TaskID)
	b = appendNumber(b, `,"map_index":`, work.MapIndex)
	b = appendNumber(b, `,"try_number":`, work.TryNumber)
	b = appendTextOrNull(b, `,"team":`, string(work.Team))
	b = appendText(b, `,"pool":`, work.Pool)
	b = appendText(b, `,"executor":`, work.Executor)
	return appendTextOrNull(b, `,"executor_team":`, string(work.ExecutorTeam))
}

// plain has the bytes that stand for themselves in a JSON string.
var plain = func() (table [256]bool) {
	for c := ' '; c <= '~'; c++ {
		table[c] = c != '"' && c != '\\'
	}
	return table
}()

func appendText(b []byte, prefix, text string) []byte {
	b = append(b, prefix...)
	for i := range len(text) {
		if !plain[text[i]] {
			b, _ = jsontext.AppendQuote(b, text) // It replaces the invalid UTF-8 that it complains of.
			return b
		}
	}
	return append(append(append(b, '"'), text...), '"')
}

func appendTextOrNull(b []byte, prefix, text string) []byte {
	if text == "" {
		return append(append(b, prefix...), "null"...)
	}
	return appendText(b, prefix, text)
}

func appendNumber(b []byte, prefix string, number int) []byte {
	return strconv.AppendInt(append(b, prefix...), int64(number), 10)
}
