package dispatcher

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
)

// The subjects of the intake stream: the shared line's, and the pattern of the teams' lines.
var (
	taskSubjects  = []string{events.TaskSubject, events.TeamTaskSubject("*")}
	assetSubjects = []string{events.AssetSubject, events.TeamAssetSubject("*")}
)

// kindOf returns the kind of a subject on the intake stream: "task" or "asset".
func kindOf(subject string) string {
	if strings.HasPrefix(subject, events.AssetSubject) {
		return "asset"
	}
	return "task"
}

// bytesPerLineMessage sets how many messages one subject may have: one for so many bytes of
// the whole stream. A line of single tasks can then fill about a quarter of it.
const bytesPerLineMessage = 4 << 10

// The keys of a stream's metadata that say whose it is.
const installationKey, databaseKey = "plenum.installation", "plenum.database"

var errForeignStream = errors.New("the streams belong to another installation of Plenum")

// JetStream's error codes that nats.go has no name for.
const (
	codeInsufficientStorage   jetstream.ErrorCode = 10047
	codeNotClustered          jetstream.ErrorCode = 10074
	codeConsumerNotUnique     jetstream.ErrorCode = 10100
	codeMaxAckPendingExceeded jetstream.ErrorCode = 10121
)

// prepareStreams makes the streams and their consumers at the start. It keeps trying for a
// while, since a cluster that started with us may still be electing its leader.
func (d *Dispatcher) prepareStreams(ctx context.Context) error {
	timeout, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	for {
		err := d.ensureStreams(ctx)
		for _, subjects := range [][]string{taskSubjects, assetSubjects} {
			if err == nil && d.config.Alone {
				_ = d.js.DeleteConsumer(ctx, events.InStream, kindOf(subjects[0])) // A work queue keeps its messages.
			}
			if err == nil {
				_, err = d.ensureConsumer(ctx, kindOf(subjects[0]), subjects)
			}
		}
		switch {
		case errors.Is(err, errForeignStream):
			return err
		case hasCode(err, codeInsufficientStorage):
			return fmt.Errorf("%w: give JetStream more room, or lower [plenum] intake_max_mb and out_max_mb", err)
		case errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, nats.ErrNoResponders):
			if d.conn.ConnectedClusterName() == "" {
				return fmt.Errorf("%w: the NATS server must have JetStream on (nats-server -js)", err)
			}
		}
		if err == nil || !pause(timeout, retryPause) {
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
		Name: events.InStream, Subjects: slices.Concat(taskSubjects, assetSubjects),
		Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew, MaxBytes: d.config.IntakeMaxBytes,
		MaxMsgsPerSubject: max(d.config.IntakeMaxBytes/bytesPerLineMessage, 1), DiscardNewPerSubject: true,
	}, {
		Name: events.OutStream, Subjects: []string{events.OutSubjects},
		MaxAge: retention, MaxBytes: d.config.OutMaxBytes,
	}} {
		config.Metadata = map[string]string{installationKey: d.store.Installation, databaseKey: d.db.Name}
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
	before := stream.CachedInfo().Config
	if err := d.checkOwner(before); err != nil {
		return err
	}
	// What else an operator has set on the stream stays.
	config := before
	config.MaxBytes, config.MaxAge, config.Replicas = want.MaxBytes, want.MaxAge, cmp.Or(d.config.StreamReplicas, before.Replicas)
	if want.MaxAge > 0 {
		config.Duplicates = min(config.Duplicates, want.MaxAge)
	}
	config.Metadata = want.Metadata
	for key, value := range before.Metadata {
		config.Metadata[key] = cmp.Or(want.Metadata[key], value)
	}
	for _, subject := range want.Subjects {
		if !slices.Contains(config.Subjects, subject) {
			config.Subjects = append(slices.Clip(config.Subjects), subject)
		}
	}
	if want.DiscardNewPerSubject {
		if err := d.limitLines(ctx, &config, want.MaxMsgsPerSubject); err != nil {
			return err
		}
	}
	if !reflect.DeepEqual(config, before) {
		_, err = d.js.UpdateStream(ctx, config)
	}
	return err
}

// limitLines gives the intake stream its limit for a subject. JetStream drops the oldest
// messages of a subject that is over a new limit, so a lower one waits until no line is near it.
func (d *Dispatcher) limitLines(ctx context.Context, config *jetstream.StreamConfig, most int64) error {
	tooFull := false
	if config.MaxMsgsPerSubject <= 0 || config.MaxMsgsPerSubject > most {
		_, lines, err := d.intakeLines(ctx)
		if err != nil {
			return err
		}
		tooFull = slices.ContainsFunc(slices.Collect(maps.Values(lines)), func(count uint64) bool { return int64(count) > most/2 })
	}
	if d.lineLimitPending.Store(tooFull); !tooFull {
		config.MaxMsgsPerSubject, config.Discard, config.DiscardNewPerSubject = most, jetstream.DiscardNew, true
	}
	return nil
}

// checkOwner refuses a stream that another installation has marked as its own. Two that
// shared one would each take some of the other's tasks.
func (d *Dispatcher) checkOwner(config jetstream.StreamConfig) error {
	if owner := config.Metadata[installationKey]; owner != "" && owner != d.store.Installation && !d.config.Alone {
		return fmt.Errorf("%w, %s, whose database is %q. This one is %s, with %q. Give each a NATS account of its own, "+
			"or if the other is gone for good, delete the streams %s and %s",
			errForeignStream, owner, config.Metadata[databaseKey], d.store.Installation, d.db.Name, events.InStream, events.OutStream)
	}
	return nil
}

func hasCode(err error, code jetstream.ErrorCode) bool {
	refusal, found := errors.AsType[*jetstream.APIError](err)
	return found && refusal.ErrorCode == code
}

// intakeStream looks up the intake stream, whose state says what the ledger has yet to take in.
func (d *Dispatcher) intakeStream(ctx context.Context) (jetstream.Stream, error) {
	if !d.conn.IsConnected() {
		return nil, nats.ErrDisconnected
	}
	stream, err := d.js.Stream(ctx, events.InStream)
	if err != nil {
		return nil, fmt.Errorf("look at the intake stream: %w", err)
	}
	return stream, d.checkOwner(stream.CachedInfo().Config)
}

// intakeLines is [Dispatcher.intakeStream], and also counts each subject's messages.
func (d *Dispatcher) intakeLines(ctx context.Context) (jetstream.Stream, map[string]uint64, error) {
	stream, err := d.intakeStream(ctx)
	if err != nil || stream.CachedInfo().State.Msgs == 0 {
		return stream, nil, err
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(">"))
	if err != nil {
		return nil, nil, fmt.Errorf("count the intake stream's lines: %w", err)
	}
	return stream, info.State.Subjects, nil
}
