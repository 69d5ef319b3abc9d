#include "server/cluster/publisher.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/common/thread.h"

enum {
    PART_MOST_BYTES = 512 * 1024,
    PART_LEAST_BYTES = 256,
    MOST_CONCURRENT_UPLOADS = 16,
    BUCKET_COUNT = 1024,
    POLL_INTERVAL_US = 25 * 1000,
    IDLE_US = 60 * 1000 * 1000,
    RESEND_UNANSWERED_US = 1500 * 1000,
    RESEND_REFUSED_US = 200 * 1000,
};

/* A write under way. It has one entry in flight at a time: a part, or at last the write itself.
 * A part is sent only once the one before is acknowledged, so the first copies of the parts are in
 * the log in order, however many are lost or sent twice. */
struct pending_write {
    LIST_ENTRY(pending_write) link;
    TAILQ_ENTRY(pending_write) upload_link;
    bool is_upload; /* so it is in publisher.uploads */
    struct queued_write *queued;
    uint64_t number;
    size_t part_bytes; /* 0 until it is first sent */
    uint64_t offset;   /* how much of the payload the log has confirmed, in parts */
    uint64_t first_part_sequence;
    bool may_be_in_log;     /* the write itself has been sent */
    uint64_t sequence;      /* of the write itself, once the log has confirmed it */
    struct log_prefix seen; /* when the write itself was first sent */
    int64_t send_us;
    int64_t deadline_us;
    char error_text[sizeof((struct append_ack *)0)->error_text];
};

struct publisher {
    struct replica *replica;
    pthread_t thread;
    int64_t timeout_us;
    atomic_uint_fast64_t queued_bytes;

    /* The thread's own. */
    struct replica_status status;
    int64_t now_us;
    struct log_prefix applied;
    uint64_t last_number;
    size_t pending_count;
    LIST_HEAD(, pending_write) by_number[BUCKET_COUNT];
    TAILQ_HEAD(, pending_write) uploads; /* those in parts, oldest first */
    struct outcome_cache outcomes;
    struct buffer encoded;
};

static uint64_t payload_bytes(const struct queued_write *queued) {
    return spool_size(&queued->write.batch.payload);
}

/* A proxy that retries shows the client only the last reply, which must not deny the first try. */
static const char *not_stored(const struct queued_write *queued) {
    return queued->key.is_set ? "; this try stored nothing" : "; nothing was stored";
}

static struct pending_write *find(struct publisher *publisher, uint64_t number) {
    struct pending_write *pending = LIST_FIRST(&publisher->by_number[number % BUCKET_COUNT]);
    while (pending && pending->number != number) {
        pending = LIST_NEXT(pending, link);
    }
    return pending;
}

static void finish(struct publisher *publisher, struct pending_write *pending) {
    struct queued_write *queued = pending->queued;
    atomic_fetch_sub(&publisher->queued_bytes, payload_bytes(queued));
    publisher->pending_count--;
    LIST_REMOVE(pending, link);
    if (pending->is_upload) {
        TAILQ_REMOVE(&publisher->uploads, pending, upload_link);
    }
    free(pending);
    queued->finish(queued);
}

/* Adds to the cause what the client most needs to know: what became of its write. */
static void fail_write(struct publisher *publisher, struct pending_write *pending,
                       const struct error *cause) {
    struct write *write = &pending->queued->write;
    write->position.sequence = pending->sequence;
    if (pending->sequence > 0) {
        error_set(&write->error, cause->code,
                  "%s; the log took the write as entry %" PRIu64
                  ", and every node that follows it applies it",
                  cause->message, pending->sequence);
    } else {
        error_set(&write->error, cause->code, "%s%s", cause->message,
                  pending->may_be_in_log ? "; the write may still be applied"
                                         : not_stored(pending->queued));
    }
    finish(publisher, pending);
}

static bool has_parts_left(const struct pending_write *pending) {
    uint64_t size = payload_bytes(pending->queued);
    return size > pending->part_bytes && pending->offset < size;
}

/* What the entry in flight carries of the payload. */
static size_t bytes_in_flight(const struct pending_write *pending) {
    assert(pending->offset <= payload_bytes(pending->queued));
    uint64_t left = payload_bytes(pending->queued) - pending->offset;
    return left < pending->part_bytes ? (size_t)left : pending->part_bytes;
}

static bool encode(struct publisher *publisher, const struct pending_write *pending,
                   struct error *error) {
    const struct batch *batch = &pending->queued->write.batch;
    struct log_entry entry = {.type = has_parts_left(pending) ? ENTRY_PART : ENTRY_WRITE,
                              .id = {publisher->replica->node_id, pending->number},
                              .offset = pending->offset,
                              .first_part_sequence = pending->first_part_sequence,
                              .seen = pending->seen,
                              .key = pending->queued->key,
                              .kind = batch->kind,
                              .options = batch->options,
                              .now_ms = batch->now_ms,
                              .point_count = batch->point_count,
                              .collection = slice_of(batch->collection)};
    size_t size = bytes_in_flight(pending);
    struct spool_reader reader =
        spool_reader_at(&batch->payload, entry.offset, entry.offset + size);
    bool is_read = spool_read(&reader, size, &entry.bytes, error);
    publisher->encoded.size = 0;
    entry_append(&publisher->encoded, &entry);
    spool_reader_free(&reader);
    return is_read;
}

/* A node that starts between the parts and the write reads them again, so they must last. */
static bool check_room(const struct publisher *publisher, const struct pending_write *pending,
                       struct error *error) {
    const struct stream_state *log = &publisher->status.log;
    if (log->max_bytes > 0 && payload_bytes(pending->queued) > log->max_bytes / 2) {
        return FAIL(error, ERROR_TOO_LARGE,
                    "the write takes %" PRIu64 " bytes, more than half of the %" PRIu64
                    " that the log keeps (nats-retention-size); send it in pieces",
                    payload_bytes(pending->queued), log->max_bytes);
    }
    if (pending->part_bytes < PART_LEAST_BYTES) {
        return FAIL(error, ERROR_UNAVAILABLE, "the NATS server's max_payload is too small");
    }
    if (pending->offset > 0 && pending->first_part_sequence < log->first_sequence) {
        return FAIL(error, ERROR_UNAVAILABLE,
                    "the log dropped the start of the upload before its end was in "
                    "(nats-retention-size)");
    }
    return true;
}

/* The limit can shrink with a new connection. Followers take a part only at the very offset where
 * their last one ended, and the part in flight may have landed, so smaller ones cannot simply go on
 * from there: the upload starts again, and its write names the new first part. */
static void fit_parts_to_limit(const struct publisher *publisher, struct pending_write *pending) {
    size_t room = publisher->status.log.entry_max_bytes;
    room = room > ENTRY_HEAD_MAX_BYTES ? room - ENTRY_HEAD_MAX_BYTES : 0;
    if (pending->part_bytes == 0 || bytes_in_flight(pending) > room) {
        pending->part_bytes = room < PART_MOST_BYTES ? room : PART_MOST_BYTES;
        pending->offset = 0;
        pending->first_part_sequence = 0;
    }
}

/* Multi-part uploads take turns in the order of their arrival. All at once, they would queue more
 * in the NATS server than it acknowledges in time, and crowd each other out of the upload caches.
 */
static bool take_turn(struct publisher *publisher, struct pending_write *pending) {
    if (!pending->is_upload) {
        pending->is_upload = true;
        TAILQ_INSERT_TAIL(&publisher->uploads, pending, upload_link);
    }
    struct pending_write *ahead = TAILQ_FIRST(&publisher->uploads);
    for (int rank = 1; rank < MOST_CONCURRENT_UPLOADS && ahead != pending; rank++) {
        ahead = TAILQ_NEXT(ahead, upload_link);
    }
    return ahead == pending;
}

/* A node holds its writes until it has caught up. If a replica has given it a wrong entry, it thus
 * finds out from the others' writes and stops alone, before one of its own stops them all. */
static void send_entry(struct publisher *publisher, struct pending_write *pending) {
    struct stream *stream = publisher->replica->stream;
    if (!publisher->status.is_current) {
        return;
    }
    fit_parts_to_limit(publisher, pending);
    pending->seen = pending->may_be_in_log ? pending->seen : publisher->applied;
    struct error error;
    if (!check_room(publisher, pending, &error)) {
        fail_write(publisher, pending, &error);
        return;
    }
    if (has_parts_left(pending) && !take_turn(publisher, pending)) {
        pending->deadline_us = publisher->now_us + publisher->timeout_us;
        return;
    }
    if (!encode(publisher, pending, &error)) {
        fail_write(publisher, pending, &error);
        return;
    }
    if (stream_append(stream, publisher->status.log.log_id, buffer_slice(&publisher->encoded),
                      (struct append_id){pending->number, pending->offset})) {
        pending->may_be_in_log |= !has_parts_left(pending);
        pending->send_us = publisher->now_us + RESEND_UNANSWERED_US;
    }
}

static void handle_write(struct publisher *publisher, struct queued_write *queued) {
    struct pending_write *pending = memory_new(1, sizeof *pending);
    pending->queued = queued;
    pending->number = ++publisher->last_number;
    pending->deadline_us = publisher->now_us + publisher->timeout_us;
    LIST_INSERT_HEAD(&publisher->by_number[pending->number % BUCKET_COUNT], pending, link);
    publisher->pending_count++;
    send_entry(publisher, pending);
}

static void handle_ack(struct publisher *publisher, const struct append_ack *ack) {
    struct pending_write *pending = find(publisher, ack->append_id.write_number);
    if (!pending || pending->offset != ack->append_id.offset || pending->sequence > 0) {
        return;
    }
    memcpy(pending->error_text, ack->error_text, sizeof pending->error_text);
    if (ack->sequence == 0) {
        pending->send_us = publisher->now_us + RESEND_REFUSED_US;
        return;
    }
    pending->deadline_us = publisher->now_us + publisher->timeout_us;
    if (!has_parts_left(pending)) {
        pending->sequence = ack->sequence;
        return;
    }
    if (pending->offset == 0) {
        pending->first_part_sequence = ack->sequence;
    }
    pending->offset += bytes_in_flight(pending);
    pending->send_us = 0;
    send_entry(publisher, pending);
}

static void answer_duplicate(const struct publisher *publisher, uint64_t original_sequence,
                             struct write *write) {
    const struct write_outcome *original =
        outcome_cache_find(&publisher->outcomes, original_sequence);
    if (original) {
        outcome_copy_to(original, write);
        return;
    }
    write->position.sequence = original_sequence;
    error_set(&write->error, ERROR_CONFLICT,
              "a request with this Idempotency-Key is already entry %" PRIu64
              " of the log, but this node no longer knows its reply; it was not repeated",
              original_sequence);
}

static void handle_outcome(struct publisher *publisher, struct write_outcome *outcome) {
    bool is_own = outcome->id.node == publisher->replica->node_id;
    struct pending_write *pending = is_own ? find(publisher, outcome->id.number) : NULL;
    if (pending) {
        struct write *write = &pending->queued->write;
        if (outcome->original_sequence > 0) {
            answer_duplicate(publisher, outcome->original_sequence, write);
        } else {
            outcome_copy_to(outcome, write);
        }
        finish(publisher, pending);
    }
    if (outcome->key.is_set) {
        outcome_cache_add(&publisher->outcomes, *outcome);
    } else {
        buffer_free(&outcome->text);
    }
}

static bool check_worth_waiting(const struct publisher *publisher,
                                const struct pending_write *pending, struct error *error) {
    const struct replica_status *status = &publisher->status;
    bool is_late = publisher->now_us >= pending->deadline_us;
    bool is_confirmed = pending->sequence > 0;
    if (atomic_load(publisher->replica->is_stopping) &&
        (!pending->may_be_in_log || (is_late && is_confirmed))) {
        return FAIL(error, ERROR_UNAVAILABLE, "the server is stopping");
    }
    if (status->state != NODE_FOLLOWING) {
        if (status->state > NODE_CUT_OFF || is_late) {
            return replica_status_explain(status, error);
        }
        return true;
    }
    if (is_late && !is_confirmed && !status->is_current) {
        return FAIL(error, ERROR_UNAVAILABLE, "this node is catching up");
    }
    /* A large write ahead of it in the log takes as long as it takes. */
    if (is_late && !is_confirmed) {
        return FAIL(error, ERROR_UNAVAILABLE, "the log did not confirm in time (nats-timeout)%s%s",
                    pending->error_text[0] ? ": " : "", pending->error_text);
    }
    return true;
}

/* A leader can confirm an entry and lose it before any node has read it. */
static bool is_lost(const struct publisher *publisher, const struct pending_write *pending) {
    const struct replica_status *status = &publisher->status;
    return status->last_contact_us > pending->deadline_us &&
           status->log.last_sequence < pending->sequence;
}

static void poll_write(struct publisher *publisher, struct pending_write *pending) {
    struct error error;
    bool is_passed = pending->sequence > 0 && pending->sequence <= publisher->applied.sequence;
    if (is_passed || is_lost(publisher, pending)) {
        pending->sequence = 0;
        error_set(
            &error, ERROR_UNAVAILABLE,
            "the log confirmed the write, but lost it, or this node was too far behind to write");
        fail_write(publisher, pending, &error);
    } else if (!check_worth_waiting(publisher, pending, &error)) {
        fail_write(publisher, pending, &error);
    } else if (pending->sequence == 0 && publisher->now_us >= pending->send_us) {
        send_entry(publisher, pending);
    }
}

static void poll_writes(struct publisher *publisher) {
    for (size_t bucket = 0; bucket < BUCKET_COUNT && publisher->pending_count > 0; bucket++) {
        for (struct pending_write *pending = LIST_FIRST(&publisher->by_number[bucket]), *next;
             pending; pending = next) {
            next = LIST_NEXT(pending, link);
            poll_write(publisher, pending);
        }
    }
}

/* Returns false when it is told to stop. */
static bool handle_messages(struct publisher *publisher, const struct message_list *messages) {
    for (size_t at = 0; at < messages->count; at++) {
        struct mailbox_message *message = &messages->items[at];
        switch (message->kind) {
        case MESSAGE_WRITE:
            handle_write(publisher, message->write);
            break;
        case MESSAGE_ACK:
            handle_ack(publisher, &message->ack);
            break;
        case MESSAGE_OUTCOME:
            handle_outcome(publisher, &message->outcome);
            break;
        case MESSAGE_APPLIED:
            publisher->applied = message->applied;
            break;
        case MESSAGE_STOP:
            return false;
        }
    }
    return true;
}

static void *run_publisher(void *context) {
    struct publisher *publisher = context;
    struct replica *replica = publisher->replica;
    struct message_list messages = {0};
    int64_t poll_us = 0;
    for (bool is_running = true; is_running;) {
        mailbox_receive(&replica->mailbox, &messages,
                        publisher->pending_count > 0 ? poll_us : clock_steady_us() + IDLE_US);
        status_tracker_read(&replica->tracker, &publisher->status);
        publisher->now_us = clock_steady_us();
        is_running = handle_messages(publisher, &messages);
        if (publisher->now_us >= poll_us) {
            poll_writes(publisher);
            poll_us = publisher->now_us + POLL_INTERVAL_US;
        }
    }
    free(messages.items);
    return NULL;
}

struct publisher *publisher_start(struct replica *replica, const struct log_position *position) {
    struct publisher *publisher = memory_new(1, sizeof *publisher);
    publisher->replica = replica;
    TAILQ_INIT(&publisher->uploads);
    publisher->timeout_us = (int64_t)replica->settings->nats_timeout_ms * 1000;
    publisher->applied = (struct log_prefix){position->sequence, position->note.digest};
    publisher->thread = thread_start("zgeo-publisher", run_publisher, publisher);
    return publisher;
}

void publisher_stop(struct publisher *publisher) {
    mailbox_post(&publisher->replica->mailbox, &(struct mailbox_message){.kind = MESSAGE_STOP});
    pthread_join(publisher->thread, NULL);
    assert(publisher->pending_count == 0);
    outcome_cache_free(&publisher->outcomes);
    buffer_free(&publisher->encoded);
    free(publisher);
}

bool publisher_submit(struct publisher *publisher, struct queued_write *write,
                      struct error *error) {
    struct replica *replica = publisher->replica;
    struct replica_status status;
    struct error cause;
    status_tracker_read(&replica->tracker, &status);
    /* A short outage, such as an election, is worth sitting out. */
    if (status.state > NODE_CUT_OFF ||
        (status.state == NODE_CUT_OFF &&
         clock_steady_us() - status.followed_until_us > publisher->timeout_us)) {
        replica_status_explain(&status, &cause);
        return FAIL(error, cause.code, "%s%s", cause.message, not_stored(write));
    }
    if (publisher_queued_bytes(publisher) >= replica->settings->max_queued_bytes) {
        return FAIL(error, ERROR_UNAVAILABLE, "too many writes are waiting (max-queued)%s",
                    not_stored(write));
    }
    atomic_fetch_add(&publisher->queued_bytes, payload_bytes(write));
    mailbox_post(&replica->mailbox, &(struct mailbox_message){MESSAGE_WRITE, .write = write});
    return true;
}

uint64_t publisher_queued_bytes(const struct publisher *publisher) {
    return atomic_load(&publisher->queued_bytes);
}
