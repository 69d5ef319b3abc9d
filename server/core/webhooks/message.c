#include "server/core/webhooks/message.h"

#include <inttypes.h>

#include "base/hash.h"
#include "proto/reply/events.h"
#include "store/fences/event_log.h"

enum {
    /* Common web frameworks refuse a body of more than 100 kB. One event may still be longer. */
    BODY_MOST_BYTES = 96 * 1000,
    READ_MOST_EVENTS = 100000,
};

void webhook_message_free(struct webhook_message *message) {
    buffer_free(&message->id);
    buffer_free(&message->body);
}

/* `end` is 0 for a message that has not been sent yet. */
static void append_events(struct webhook_message *message, struct event_reader *reader,
                          struct slice fence, uint64_t end) {
    struct events_writer writer = {.format = FORMAT_JSON};
    uint64_t stop = end > 0 ? end : reader->after + READ_MOST_EVENTS;
    message->after = reader->after;
    for (const struct event *event; reader->after < stop && (event = event_reader_next(reader));) {
        if (!slice_equal(event->transition.fence, fence)) {
            message->after = writer.count == 0 ? event->seq : message->after;
            continue;
        }
        size_t size = message->body.size;
        events_writer_add(&writer, &message->body, event);
        if (end == 0 && writer.count > 1 && message->body.size > BODY_MOST_BYTES) {
            message->body.size = size;
            return;
        }
        message->last_seq = event->seq;
        message->last_written_ms = reader->row.written_ms;
    }
}

/* A restored backup gives a seq again, to an event of another time. A receiver must not take that
 * for a message that it has seen. */
static void set_id(struct webhook_message *message, struct slice webhook_id,
                   const struct webhook *webhook) {
    uint64_t hash = hash_number(hash_bytes(HASH_START, webhook_id), (uint64_t)webhook->created_ms);
    buffer_printf(&message->id, "msg_%016" PRIx64 "_%" PRIu64 "_%" PRIu64,
                  hash_number(hash, (uint64_t)message->last_written_ms), message->after + 1,
                  message->last_seq);
}

void webhook_message_compose(struct webhook_message *message, struct snapshot *snapshot,
                             struct slice id, const struct webhook *webhook, uint64_t after) {
    struct slice fence = id;
    struct slice collection = slice_cut(&fence, '/');
    uint64_t end = webhook->delivery.batch_end;
    struct event_reader reader;
    event_reader_open(&reader, snapshot, collection, after);
    message->last_seq = message->id.size = message->body.size = 0;
    buffer_printf(&message->body,
                  "{\"collection\":\"%.*s\",\"fence\":\"%.*s\",\"lost\":%" PRIu64 ",\"events\":[",
                  SLICE_SHOWN(collection), SLICE_SHOWN(fence), webhook->lost_count);
    append_events(message, &reader, fence, end > reader.after ? end : 0);
    buffer_append_text(&message->body, "]}");
    message->is_caught_up = message->after >= reader.head.last_seq;
    set_id(message, id, webhook);
}
