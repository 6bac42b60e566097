package dispatcher

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
)

const intakeConsumer = "intake"

// JetStream's error codes that nats.go has no name for.
const (
	codeInsufficientStorage jetstream.ErrorCode = 10047
	codeNotClustered        jetstream.ErrorCode = 10074
)

// prepareStreams is the first ensureStreams. It is patient, since a cluster that
// started with us may still be electing its leader.
func (d *Dispatcher) prepareStreams(ctx context.Context) error {
	patience, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	for {
		err := d.ensureStreams(ctx)
		if err == nil && d.config.Alone {
			// A work queue keeps its messages when its consumer goes.
			if err = d.js.DeleteConsumer(ctx, events.InStream, intakeConsumer); errors.Is(err, jetstream.ErrConsumerNotFound) {
				err = nil
			}
		}
		switch {
		case hasCode(err, codeInsufficientStorage):
			return fmt.Errorf("%w: give JetStream more room, or lower [plenum] intake_max_mb and out_max_mb", err)
		case errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, nats.ErrNoResponders):
			if d.conn.ConnectedClusterName() == "" {
				return fmt.Errorf("%w: the NATS server must have JetStream on (nats-server -js)", err)
			}
		}
		if err == nil || !pause(patience, retryPause) {
			return err
		}
	}
}

// ensureStreams makes the streams that are missing, and brings limits up to date.
func (d *Dispatcher) ensureStreams(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	retention := max(d.config.Retention, time.Second)
	for _, config := range []jetstream.StreamConfig{{
		Name: events.InStream, Subjects: []string{events.TaskSubject, events.AssetSubject},
		Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew, MaxBytes: d.config.IntakeMaxBytes,
	}, {
		Name: events.OutStream, Subjects: []string{events.OutSubjects},
		MaxAge: retention, MaxBytes: d.config.OutMaxBytes,
	}} {
		if err := d.ensureStream(ctx, config); err != nil {
			return fmt.Errorf("set up the stream %s: %w", config.Name, err)
		}
	}
	return nil
}

func (d *Dispatcher) ensureStream(ctx context.Context, want jetstream.StreamConfig) error {
	stream, err := d.js.Stream(ctx, want.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		want.Replicas = cmp.Or(d.config.StreamReplicas, 3)
		if _, err = d.js.CreateStream(ctx, want); hasCode(err, codeNotClustered) && d.config.StreamReplicas == 0 {
			want.Replicas = 1
			_, err = d.js.CreateStream(ctx, want)
		}
		return err
	}
	if err != nil {
		return err
	}
	// What else an operator has set on the stream stays.
	config := stream.CachedInfo().Config
	want.Replicas = cmp.Or(d.config.StreamReplicas, config.Replicas)
	if config.MaxBytes == want.MaxBytes && config.MaxAge == want.MaxAge && config.Replicas == want.Replicas {
		return nil
	}
	config.MaxBytes, config.MaxAge, config.Replicas = want.MaxBytes, want.MaxAge, want.Replicas
	if want.MaxAge > 0 {
		config.Duplicates = min(config.Duplicates, want.MaxAge)
	}
	_, err = d.js.UpdateStream(ctx, config)
	return err
}

func hasCode(err error, code jetstream.ErrorCode) bool {
	refusal, found := errors.AsType[*jetstream.APIError](err)
	return found && refusal.ErrorCode == code
}

// intakeState says what the ledger has yet to take in.
func (d *Dispatcher) intakeState(ctx context.Context) (jetstream.StreamState, error) {
	if !d.conn.IsConnected() {
		return jetstream.StreamState{}, nats.ErrDisconnected
	}
	stream, err := d.js.Stream(ctx, events.InStream)
	if err != nil {
		return jetstream.StreamState{}, fmt.Errorf("look at the intake stream: %w", err)
	}
	return stream.CachedInfo().State, nil
}

// CatchUp waits until the ledger has all that was published before the call.
func (d *Dispatcher) CatchUp(ctx context.Context) error {
	state, err := d.intakeState(ctx)
	for last := state.LastSeq; err == nil && state.Msgs > 0 && state.FirstSeq <= last; {
		if !pause(ctx, 5*time.Millisecond) {
			return context.Cause(ctx)
		}
		state, err = d.intakeState(ctx)
	}
	return err
}
