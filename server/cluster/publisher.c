#include "server/cluster/publisher.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/common/thread.h"

enum {
    PART_MOST_BYTES = 512 * 1024,
    PART_LEAST_BYTES = 256,
    BUCKET_COUNT = 1024,
    REVIEW_INTERVAL_US = 25 * 1000,
    IDLE_US = 60 * 1000 * 1000,
    RESEND_UNANSWERED_US = 1500 * 1000,
    RESEND_REFUSED_US = 200 * 1000,
};

/* A write under way. It has one entry in flight at a time: a part, or at last the write itself. */
struct pending {
    LIST_ENTRY(pending) link;
    struct queued_write *queued;
    uint64_t number;
    size_t part_bytes; /* 0 until it is first sent */
    uint64_t offset;   /* how much of the payload the log has confirmed, in parts */
    uint64_t first_part_sequence;
    bool may_land;        /* the write itself has been sent */
    uint64_t sequence;    /* of the write itself, once the log has confirmed it */
    struct log_mark seen; /* when the write itself was first sent */
    int64_t send_us;
    int64_t deadline_us;
    char complaint[sizeof((struct receipt *)0)->complaint];
};

struct publisher {
    struct member *member;
    pthread_t thread;
    int64_t timeout_us;
    atomic_uint_fast64_t queued_bytes;

    /* The thread's own. */
    struct standing_view standing;
    int64_t now_us;
    struct log_mark applied;
    uint64_t last_number;
    size_t pending_count;
    LIST_HEAD(, pending) by_number[BUCKET_COUNT];
    struct recent_outcomes recent;
    struct buffer message;
};

static uint64_t payload_bytes(const struct queued_write *queued) {
    return spool_size(&queued->write.batch.payload);
}

/* A proxy that retries shows the client only the last reply, which must not deny the first try. */
static const char *not_stored(const struct queued_write *queued) {
    return queued->key.is_set ? "; this try stored nothing" : "; nothing was stored";
}

static struct pending *find(struct publisher *publisher, uint64_t number) {
    struct pending *pending = LIST_FIRST(&publisher->by_number[number % BUCKET_COUNT]);
    while (pending && pending->number != number) {
        pending = LIST_NEXT(pending, link);
    }
    return pending;
}

static void finish(struct publisher *publisher, struct pending *pending) {
    struct queued_write *queued = pending->queued;
    atomic_fetch_sub(&publisher->queued_bytes, payload_bytes(queued));
    publisher->pending_count--;
    LIST_REMOVE(pending, link);
    free(pending);
    queued->finish(queued);
}

/* Adds to the cause what the client most needs to know: what became of its write. */
static void give_up(struct publisher *publisher, struct pending *pending,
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
                  pending->may_land ? "; the write may still be applied"
                                    : not_stored(pending->queued));
    }
    finish(publisher, pending);
}

static bool has_parts_left(const struct pending *pending) {
    uint64_t size = payload_bytes(pending->queued);
    return size > pending->part_bytes && pending->offset < size;
}

/* What the entry in flight carries of the payload. */
static size_t bytes_in_flight(const struct pending *pending) {
    uint64_t left = payload_bytes(pending->queued) - pending->offset;
    return left < pending->part_bytes ? (size_t)left : pending->part_bytes;
}

static bool encode(struct publisher *publisher, const struct pending *pending,
                   struct error *error) {
    const struct batch *batch = &pending->queued->write.batch;
    struct log_entry entry = {.type = has_parts_left(pending) ? ENTRY_PART : ENTRY_WRITE,
                              .id = {publisher->member->node, pending->number},
                              .offset = pending->offset,
                              .first_part_sequence = pending->first_part_sequence,
                              .seen = pending->seen,
                              .key = pending->queued->key,
                              .kind = batch->kind,
                              .now_ms = batch->now_ms,
                              .point_count = batch->point_count,
                              .collection = slice_of(batch->collection)};
    size_t size = bytes_in_flight(pending);
    struct spool_reader reader =
        spool_reader_at(&batch->payload, entry.offset, entry.offset + size);
    bool is_read = spool_read(&reader, size, &entry.bytes, error);
    publisher->message.size = 0;
    entry_append(&publisher->message, &entry);
    spool_reader_free(&reader);
    return is_read;
}

/* A node that starts between the parts and the write reads them again, so they must last. */
static bool check_room(const struct publisher *publisher, const struct pending *pending,
                       struct error *error) {
    const struct stream_state *log = &publisher->standing.log;
    if (log->max_bytes > 0 && payload_bytes(pending->queued) > log->max_bytes / 2) {
        return FAIL(error, ERROR_TOO_LARGE,
                    "the write takes %" PRIu64 " bytes, more than half of the %" PRIu64
                    " that the log keeps (nats-retention-size); send it in pieces",
                    payload_bytes(pending->queued), log->max_bytes);
    }
    if (pending->part_bytes < PART_LEAST_BYTES) {
        return FAIL(error, ERROR_UNAVAILABLE, "the NATS server's max_payload is too small");
    }
    return pending->offset == 0 || pending->first_part_sequence >= log->first_sequence ||
           FAIL(error, ERROR_UNAVAILABLE,
                "the log dropped the start of the upload before its end was in "
                "(nats-retention-size)");
}

static size_t choose_part_bytes(const struct stream *stream) {
    size_t room = stream_entry_max_bytes(stream);
    room = room > ENTRY_HEAD_MAX_BYTES ? room - ENTRY_HEAD_MAX_BYTES : 0;
    return room < PART_MOST_BYTES ? room : PART_MOST_BYTES;
}

/* A node holds its writes until it has caught up. If a replica has given it a wrong entry, it thus
 * finds out from the others' writes and stops alone, before one of its own stops them all. */
static void send_entry(struct publisher *publisher, struct pending *pending) {
    struct stream *stream = publisher->member->stream;
    if (!publisher->standing.is_current) {
        return;
    }
    pending->part_bytes = pending->part_bytes ? pending->part_bytes : choose_part_bytes(stream);
    pending->seen = pending->may_land ? pending->seen : publisher->applied;
    struct error error;
    if (!check_room(publisher, pending, &error) || !encode(publisher, pending, &error)) {
        give_up(publisher, pending, &error);
        return;
    }
    if (stream_append(stream, publisher->standing.log.log_id, buffer_slice(&publisher->message),
                      (struct ticket){pending->number, pending->offset})) {
        pending->may_land = !has_parts_left(pending);
        pending->send_us = publisher->now_us + RESEND_UNANSWERED_US;
    }
}

static void take_write(struct publisher *publisher, struct queued_write *queued) {
    struct pending *pending = memory_new(1, sizeof *pending);
    pending->queued = queued;
    pending->number = ++publisher->last_number;
    pending->deadline_us = publisher->now_us + publisher->timeout_us;
    LIST_INSERT_HEAD(&publisher->by_number[pending->number % BUCKET_COUNT], pending, link);
    publisher->pending_count++;
    send_entry(publisher, pending);
}

static void take_receipt(struct publisher *publisher, const struct receipt *receipt) {
    struct pending *pending = find(publisher, receipt->ticket.write_number);
    if (!pending || pending->offset != receipt->ticket.offset || pending->sequence > 0) {
        return;
    }
    memcpy(pending->complaint, receipt->complaint, sizeof pending->complaint);
    if (receipt->sequence == 0) {
        pending->send_us = publisher->now_us + RESEND_REFUSED_US;
        return;
    }
    pending->deadline_us = publisher->now_us + publisher->timeout_us;
    if (!has_parts_left(pending)) {
        pending->sequence = receipt->sequence;
        return;
    }
    if (pending->offset == 0) {
        pending->first_part_sequence = receipt->sequence;
    }
    pending->offset += bytes_in_flight(pending);
    pending->send_us = 0;
    send_entry(publisher, pending);
}

static void answer_repeat(const struct publisher *publisher, uint64_t original_sequence,
                          struct write *write) {
    const struct write_outcome *original =
        recent_outcomes_find(&publisher->recent, original_sequence);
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

static void take_outcome(struct publisher *publisher, struct write_outcome *outcome) {
    bool is_own = outcome->id.node == publisher->member->node;
    struct pending *pending = is_own ? find(publisher, outcome->id.number) : NULL;
    if (pending) {
        struct write *write = &pending->queued->write;
        outcome->original_sequence > 0 ? answer_repeat(publisher, outcome->original_sequence, write)
                                       : outcome_copy_to(outcome, write);
        finish(publisher, pending);
    }
    if (outcome->key.is_set) {
        recent_outcomes_add(&publisher->recent, *outcome);
    } else {
        buffer_free(&outcome->text);
    }
}

/* Whether the write is still worth waiting for. */
static bool check_hope(const struct publisher *publisher, const struct pending *pending,
                       struct error *error) {
    const struct standing_view *standing = &publisher->standing;
    bool is_late = publisher->now_us >= pending->deadline_us;
    bool is_confirmed = pending->sequence > 0;
    if (atomic_load(publisher->member->is_stopping) &&
        (!pending->may_land || (is_late && is_confirmed))) {
        return FAIL(error, ERROR_UNAVAILABLE, "the server is stopping");
    }
    if (standing->state != NODE_FOLLOWING) {
        return (standing->state <= NODE_CUT_OFF && !is_late) || standing_explain(standing, error);
    }
    if (!standing->is_current && !is_confirmed) {
        return !is_late || FAIL(error, ERROR_UNAVAILABLE, "this node is catching up");
    }
    /* A large write ahead of it in the log takes as long as it takes. */
    return is_confirmed || !is_late ||
           FAIL(error, ERROR_UNAVAILABLE, "the log did not confirm in time (nats-timeout)%s%s",
                pending->complaint[0] ? ": " : "", pending->complaint);
}

/* A leader can confirm an entry and lose it before any node has read it. */
static bool is_lost(const struct publisher *publisher, const struct pending *pending) {
    const struct standing_view *standing = &publisher->standing;
    return standing->last_contact_us > pending->deadline_us &&
           standing->log.last_sequence < pending->sequence;
}

static void review(struct publisher *publisher, struct pending *pending) {
    struct error error;
    bool is_passed = pending->sequence > 0 && pending->sequence <= publisher->applied.sequence;
    if (is_passed || is_lost(publisher, pending)) {
        pending->sequence = 0;
        error_set(
            &error, ERROR_UNAVAILABLE,
            "the log confirmed the write, but lost it, or this node was too far behind to write");
        give_up(publisher, pending, &error);
    } else if (!check_hope(publisher, pending, &error)) {
        give_up(publisher, pending, &error);
    } else if (pending->sequence == 0 && publisher->now_us >= pending->send_us) {
        send_entry(publisher, pending);
    }
}

static void review_all(struct publisher *publisher) {
    for (size_t bucket = 0; bucket < BUCKET_COUNT && publisher->pending_count > 0; bucket++) {
        for (struct pending *pending = LIST_FIRST(&publisher->by_number[bucket]), *next; pending;
             pending = next) {
            next = LIST_NEXT(pending, link);
            review(publisher, pending);
        }
    }
}

/* Returns false when it is told to stop. */
static bool read_letters(struct publisher *publisher, const struct letters *letters) {
    for (size_t at = 0; at < letters->count; at++) {
        struct letter *letter = &letters->items[at];
        switch (letter->kind) {
        case LETTER_WRITE:
            take_write(publisher, letter->write);
            break;
        case LETTER_RECEIPT:
            take_receipt(publisher, &letter->receipt);
            break;
        case LETTER_OUTCOME:
            take_outcome(publisher, &letter->outcome);
            break;
        case LETTER_APPLIED:
            publisher->applied = letter->applied;
            break;
        case LETTER_STOP:
            return false;
        }
    }
    return true;
}

static void *keep_publishing(void *context) {
    struct publisher *publisher = context;
    struct member *member = publisher->member;
    struct letters letters = {0};
    int64_t review_us = 0;
    for (bool goes_on = true; goes_on;) {
        mailbox_collect(&member->mailbox, &letters,
                        publisher->pending_count > 0 ? review_us : clock_steady_us() + IDLE_US);
        standing_look(&member->standing, &publisher->standing);
        publisher->now_us = clock_steady_us();
        goes_on = read_letters(publisher, &letters);
        if (publisher->now_us >= review_us) {
            review_all(publisher);
            review_us = publisher->now_us + REVIEW_INTERVAL_US;
        }
    }
    free(letters.items);
    return NULL;
}

struct publisher *publisher_start(struct member *member, const struct log_position *position) {
    struct publisher *publisher = memory_new(1, sizeof *publisher);
    publisher->member = member;
    publisher->timeout_us = (int64_t)member->settings->nats_timeout_ms * 1000;
    publisher->applied = (struct log_mark){position->sequence, position->note.digest};
    publisher->thread = thread_start("zgeo-publisher", keep_publishing, publisher);
    return publisher;
}

void publisher_stop(struct publisher *publisher) {
    mailbox_post(&publisher->member->mailbox, &(struct letter){.kind = LETTER_STOP});
    pthread_join(publisher->thread, NULL);
    recent_outcomes_free(&publisher->recent);
    buffer_free(&publisher->message);
    free(publisher);
}

bool publisher_submit(struct publisher *publisher, struct queued_write *write,
                      struct error *error) {
    struct member *member = publisher->member;
    struct standing_view standing;
    struct error cause;
    standing_look(&member->standing, &standing);
    /* A short outage, such as an election, is worth sitting out. */
    if (standing.state > NODE_CUT_OFF ||
        (standing.state == NODE_CUT_OFF &&
         clock_steady_us() - standing.followed_until_us > publisher->timeout_us)) {
        standing_explain(&standing, &cause);
        return FAIL(error, cause.code, "%s%s", cause.message, not_stored(write));
    }
    if (publisher_queued_bytes(publisher) >= member->settings->max_queued_bytes) {
        return FAIL(error, ERROR_UNAVAILABLE, "too many writes are waiting (max-queued)%s",
                    not_stored(write));
    }
    atomic_fetch_add(&publisher->queued_bytes, payload_bytes(write));
    mailbox_post(&member->mailbox, &(struct letter){LETTER_WRITE, .write = write});
    return true;
}

uint64_t publisher_queued_bytes(const struct publisher *publisher) {
    return atomic_load(&publisher->queued_bytes);
}
