package dispatcher

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// maxBufferBytes is how much of the consumer's messages one intake holds. It holds as
	// much again of those that it found by looking ahead.
	maxBufferBytes = 8 << 20
	// minItemBytes is what an item takes in memory once it is read, however short its text.
	minItemBytes = 512
	// maxUndelivered is how many messages the consumer may have yet to deliver without lagging.
	maxUndelivered = 256
)

// messageID tells a message from any other. The time is in it because a stream that loses
// its tail, or is made anew, uses its sequence numbers again.
type messageID struct {
	sequence uint64
	// stored is in Unix nanoseconds.
	stored int64
}

// message is a message of the intake stream that this replica holds.
type message struct {
	messageID
	subject string
	size    int
	// delivery is nil if it was found by looking ahead.
	delivery jetstream.Msg
	// uncommitted counts its items that the ledger does not have yet.
	uncommitted int
	// extendedAt is when the broker was last told to wait for its acknowledgement.
	extendedAt time.Time
}

// fallbackID names an object that gave no id of its own. It is the same when the message comes again.
func (m *message) fallbackID(index int, object []byte) func() string {
	return func() string {
		hash := sha256.New()
		fmt.Fprintln(hash, m.sequence, m.stored, index)
		hash.Write(object)
		return fmt.Sprintf("malformed-%x", hash.Sum(nil)[:10])
	}
}

// item is one object of a message.
type item[T any] struct {
	value   T
	message *message
	index   int
	object  []byte
	// replaced says that the value is now a rejection of the object.
	replaced bool
	// timedOut says that it has used up the time of a transaction that had nothing else.
	timedOut bool
}

// intakeBuffer holds messages from their arrival until they are off the stream.
type intakeBuffer[T any] struct {
	mutex sync.Mutex
	queue fairQueue[item[T]]
	held  map[messageID]*message
	// deliveredBytes and aheadBytes count the uncommitted messages from the consumer, and from looking ahead.
	deliveredBytes, aheadBytes int
	// maxHeld is how many unacknowledged messages the broker allows the consumer.
	maxHeld int
	// delayed has the lines that are passed over, and until when.
	delayed map[string]time.Time
	// extendedAt is when it last looked for messages whose time to be acknowledged is running out.
	extendedAt time.Time

	// deliveredTo is the sequence up to which the consumer has come.
	deliveredTo uint64
	// undelivered counts the messages that it had yet to deliver then.
	undelivered uint64
	// aheadTo has, for each line, the last message beyond that which was found by looking ahead.
	aheadTo map[string]uint64

	// arrived wakes the intake loop, freed the consumer, and lagging the look-ahead.
	arrived, freed, lagging wakeup
}

func newIntakeBuffer[T any]() *intakeBuffer[T] {
	return &intakeBuffer[T]{
		held: map[messageID]*message{}, delayed: map[string]time.Time{}, aheadTo: map[string]uint64{},
		arrived: newWakeup(), freed: newWakeup(), lagging: newWakeup(),
	}
}

// restart is for a consumer that begins to deliver.
func (b *intakeBuffer[T]) restart(maxHeld int) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.maxHeld, b.deliveredTo, b.undelivered = maxHeld, 0, 0
	clear(b.aheadTo)
}

// addDelivered adds a message from the consumer, unless it is here already. It reports
// whether there is room for another.
func (b *intakeBuffer[T]) addDelivered(m *message, items []item[T], at *jetstream.MsgMetadata) (room bool) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	again := at.NumDelivered > 1
	if !again {
		b.deliveredTo, b.undelivered = m.sequence, at.NumPending
	}
	// One that was found by looking ahead is deleted from the stream. If that fails, it comes again.
	if b.held[m.messageID] == nil && (again || m.sequence > b.aheadTo[m.subject]) {
		b.add(m, items)
	}
	return b.deliveredBytes < maxBufferBytes
}

// addAhead adds a message that was found by looking ahead, unless the consumer has reached it
// meanwhile. It reports whether there is room for another.
func (b *intakeBuffer[T]) addAhead(m *message, items []item[T]) (room bool) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.held[m.messageID] == nil && m.sequence > b.deliveredTo {
		b.aheadTo[m.subject] = m.sequence
		b.add(m, items)
	}
	return b.aheadBytes < maxBufferBytes
}

func (b *intakeBuffer[T]) add(m *message, items []item[T]) {
	b.held[m.messageID], m.uncommitted, m.extendedAt = m, len(items), time.Now()
	m.size = max(m.size, minItemBytes*len(items))
	*b.bytesOf(m) += m.size
	b.queue.push(m.subject, items...)
	b.arrived.notify()
}

func (b *intakeBuffer[T]) bytesOf(m *message) *int {
	if m.delivery == nil {
		return &b.aheadBytes
	}
	return &b.deliveredBytes
}

// awaitRoom waits until the consumer may deliver more.
func (b *intakeBuffer[T]) awaitRoom(ctx context.Context) {
	for b.lagging.notify(); b.freed.wait(ctx); {
		b.mutex.Lock()
		room := b.deliveredBytes < maxBufferBytes
		b.mutex.Unlock()
		if room {
			return
		}
	}
}

// starved returns those of the lines that have nothing here, each with the sequence after
// which to look for its next message.
func (b *intakeBuffer[T]) starved(lines map[string]uint64) map[string]uint64 {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	maps.DeleteFunc(b.aheadTo, func(_ string, sequence uint64) bool { return sequence <= b.deliveredTo })
	after := map[string]uint64{}
	for line := range lines {
		if !b.queue.has(line) && b.aheadBytes < maxBufferBytes {
			after[line] = max(b.deliveredTo, b.aheadTo[line])
		}
	}
	return after
}

// lags reports whether a message that is published now may be a long time coming from the consumer.
func (b *intakeBuffer[T]) lags() bool {
	return b.undelivered > maxUndelivered || b.deliveredBytes > maxBufferBytes/2 || 2*len(b.held) > b.maxHeld || b.aheadBytes > 0
}

// take waits for a batch, and returns it in the order of the stream. It returns nil once ctx ends.
func (b *intakeBuffer[T]) take(ctx context.Context, most int, weigh func(T) float64) []item[T] {
	for ctx.Err() == nil {
		b.mutex.Lock()
		if b.lags() {
			b.lagging.notify()
		}
		maps.DeleteFunc(b.delayed, func(_ string, until time.Time) bool { return time.Now().After(until) })
		batch := b.queue.take(most, func(i item[T]) float64 { return weigh(i.value) }, func(line string) bool { return !b.delayed[line].IsZero() })
		allDelayed := !b.queue.empty()
		b.mutex.Unlock()

		switch {
		case len(batch) > 0:
			slices.SortStableFunc(batch, func(a, b item[T]) int { return cmp.Compare(a.message.sequence, b.message.sequence) })
			return batch
		case allDelayed:
			select {
			case <-b.arrived:
			case <-time.After(retryPause):
			}
		default:
			b.arrived.wait(ctx)
		}
	}
	return nil
}

// putBack returns a batch to the fronts of its lines.
func (b *intakeBuffer[T]) putBack(batch []item[T]) {
	byLine := map[string][]item[T]{}
	for _, one := range batch {
		byLine[one.message.subject] = append(byLine[one.message.subject], one)
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for line, items := range byLine {
		b.queue.putBack(line, items...)
	}
}

// delay has a line passed over for a time.
func (b *intakeBuffer[T]) delay(line string, duration time.Duration) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.delayed[line] = time.Now().Add(duration)
}

// committed notes that the ledger has a batch, and returns the messages that it has whole.
func (b *intakeBuffer[T]) committed(batch []item[T]) (finished []*message) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for _, one := range batch {
		if one.message.uncommitted--; one.message.uncommitted == 0 {
			*b.bytesOf(one.message) -= one.message.size
			finished = append(finished, one.message)
		}
	}
	b.freed.notify()

	// Only a replica that makes progress asks for more time. The messages of one that is
	// cut off from Postgres go to another.
	if now := time.Now(); now.Sub(b.extendedAt) > ackWait/10 {
		b.extendedAt = now
		for _, m := range b.held {
			if m.delivery != nil && m.uncommitted > 0 && now.Sub(m.extendedAt) > ackWait/2 {
				m.extendedAt, _ = now, m.delivery.InProgress()
			}
		}
	}
	return finished
}

// forget is for messages that are off the stream.
func (b *intakeBuffer[T]) forget(messages []*message) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for _, m := range messages {
		delete(b.held, m.messageID)
	}
}
