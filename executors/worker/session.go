package worker

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/plenum-dispatch/plenum/events"
)

// An error's text may hold any bytes at all.
var lenient = jsontext.AllowInvalidUTF8(true)

// session is the state of one [Worker.Run]. Only that goroutine touches it.
type session struct {
	*Worker
	tasks   context.Context
	handler Handler

	running map[string]context.CancelCauseFunc
	ended   chan events.Report
	// reports are those not yet put in an exchange.
	reports []events.Report

	// last is the newest exchange, and inFlight its bytes until it is answered.
	last     events.Exchange
	inFlight []byte
	// news says that there is a reason for another exchange.
	news, heartbeatDue, draining bool
	refusal                      error

	interval  time.Duration
	heartbeat *time.Ticker
	resend    *time.Timer
}

func newSession(ctx context.Context, w *Worker, handler Handler) *session {
	s := &session{
		Worker: w, tasks: ctx, handler: handler, news: true,
		running: map[string]context.CancelCauseFunc{}, ended: make(chan events.Report, w.config.Concurrency),
		heartbeat: time.NewTicker(time.Second), resend: time.NewTimer(time.Hour),
	}
	s.keepTime(w.attached.HeartbeatSeconds)
	return s
}

func (s *session) keepTime(heartbeatSeconds float64) {
	if interval := time.Duration(heartbeatSeconds * float64(time.Second)); interval > 0 && interval != s.interval {
		s.interval = interval
		s.heartbeat.Reset(interval)
	}
}

// finished reports whether Plenum knows that the worker has left, and has all its reports.
func (s *session) finished() bool {
	return s.last.Draining && s.inFlight == nil && len(s.running)+len(s.reports) == 0
}

func (s *session) unreported() int {
	if s.inFlight == nil {
		return len(s.reports)
	}
	return len(s.reports) + len(s.last.Reports)
}

// collect takes the reports of all the tasks that have ended.
func (s *session) collect() {
	for len(s.ended) > 0 {
		s.takeEnded(<-s.ended)
	}
}

func (s *session) takeEnded(report events.Report) {
	s.running[report.DispatchID](nil)
	delete(s.running, report.DispatchID)
	s.reports = append(s.reports, report)
}

// speak starts an exchange, if there is something to say and none is in flight.
func (s *session) speak() {
	s.collect()
	if s.inFlight != nil || !s.news && len(s.reports) == 0 {
		return
	}
	// Short tasks that came together end together. Letting them run for as long as they keep
	// ending puts their reports in one exchange. Otherwise they split into two groups that
	// take turns, and the worker makes twice the exchanges.
	for running := math.MaxInt; len(s.running) > 0 && len(s.running) < running; {
		running = len(s.running)
		runtime.Gosched()
		s.collect()
	}
	s.last = events.Exchange{
		WorkerID: s.id, Sequence: s.last.Sequence + 1, Name: s.config.Name, Executor: s.attached.Executor,
		Concurrency: s.config.Concurrency, Reports: s.takeReports(), Draining: s.draining,
	}
	if !s.draining {
		s.last.Free = s.config.Concurrency - len(s.running) - len(s.reports)
	}
	if s.heartbeatDue {
		for dispatchID := range s.running {
			s.last.Holding = append(s.last.Holding, dispatchID)
		}
		for _, report := range s.reports {
			s.last.Holding = append(s.last.Holding, report.DispatchID)
		}
	}
	s.news, s.heartbeatDue = false, false
	s.inFlight, _ = json.Marshal(&s.last, lenient) // Strings and numbers always encode.
	s.send()
}

// takeReports takes as many reports as fit in half a message. The other half is
// for the heartbeat.
func (s *session) takeReports() []events.Report {
	const fieldsAndID, longestEscape = 100, 6
	count := 0
	for room := events.MaxMessageBytes / 2; count < len(s.reports); count++ {
		if room -= fieldsAndID + longestEscape*len(s.reports[count].Message); room < 0 {
			break
		}
	}
	taken := s.reports[:count:count]
	s.reports = s.reports[count:]
	return taken
}

// send sends the exchange in flight. It goes again well within a heartbeat, so
// that another replica gets its chance if the first has died with it. The broker
// picks one at random, a deaf one too, so a lease must hold many tries.
func (s *session) send() {
	if s.inFlight != nil {
		_ = s.conn.PublishRequest(events.ExchangeSubject(s.config.Team), events.InboxSubject(s.config.Team, s.id), s.inFlight)
		s.resend.Reset(max(s.interval/10, 100*time.Millisecond))
	}
}

func (s *session) hear(data []byte) {
	if len(data) == 0 {
		return // The broker's word that no replica is listening.
	}
	reply, err := events.ParseExchanged(data)
	if err != nil {
		s.config.Logger.Error("cannot read an answer from Plenum", "bytes", len(data))
		return
	}
	if s.inFlight == nil || reply.Sequence != s.last.Sequence {
		return // The answer to a copy of an exchange that is settled.
	}
	s.inFlight = nil
	s.resend.Stop()
	s.keepTime(reply.HeartbeatSeconds)
	if reply.Sequence == 1 {
		close(s.ready)
	}
	if reply.Error != "" && s.refusal == nil {
		s.refusal, s.draining, s.news = errors.New(reply.Error), true, true
	}
	for _, task := range reply.Tasks {
		s.start(task)
	}
	for _, dispatchID := range reply.Stop {
		if stop := s.running[dispatchID]; stop != nil {
			stop(ErrStopped)
		}
	}
}

func (s *session) start(task events.Dispatch) {
	ctx, stop := context.WithCancelCause(s.tasks)
	s.running[task.DispatchID] = stop
	go func() {
		report := events.Report{DispatchID: task.DispatchID, State: events.Failed}
		// Deferred, so that the slot comes back however the handler ends.
		defer func() {
			if cause := recover(); cause != nil {
				report.Message = fmt.Sprint("the handler panicked: ", cause)
			}
			report.Message = report.Message[:min(len(report.Message), events.MaxReportBytes)]
			s.ended <- report
		}()
		if err := s.handler(ctx, task); err != nil {
			report.Message = err.Error()
		} else {
			report.State = events.Success
		}
	}()
}
