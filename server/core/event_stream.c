#include "server/core/event_stream.h"

#include <inttypes.h>

#include "server/run/lookup.h"
#include "store/fences/event_log.h"

/* An event is one unit of work, and one that is written also costs by its properties: `fields` has
 * to go through those, however little it leaves. The first two take about half a millisecond. */
enum {
    EVENT_LOOP_MOST_WORK = 4096,
    EVENT_LOOP_MOST_BYTES = 64 * 1024,
    POOL_MOST_WORK = 100000,
    PROPERTY_BYTES_PER_WORK = 32,
};

void event_stream_free(struct event_stream *stream) {
    event_query_free(&stream->query);
    events_writer_free(&stream->writer);
}

static bool check_is_kept(struct event_head head, uint64_t after, struct error *error) {
    if (after + 1 < head.first_seq) {
        return FAIL(error, ERROR_GONE,
                    "events after %" PRIu64 " have gone, by retention or a drop, and those after "
                    "%" PRIu64 " are kept; read the fence's members, and follow from their seq",
                    after, head.first_seq - 1);
    }
    return true;
}

static bool find_start(struct event_stream *stream, struct event_head head, bool may_lag,
                       struct error *error) {
    const struct event_query *query = &stream->query;
    if (query->after == 0 && !query->is_resumed) {
        bool is_from_now = query->follows && !query->has_after;
        stream->place.after = is_from_now ? head.last_seq : head.first_seq - 1;
        return true;
    }
    if (query->after > head.last_seq && !may_lag) {
        return FAIL(error, ERROR_GONE,
                    "the last seq is %" PRIu64 ", so %" PRIu64 " is from another store, or from "
                    "before a restore; read the fence's members, and follow from their seq",
                    head.last_seq, query->after);
    }
    stream->place.after = query->after;
    return check_is_kept(head, query->after, error);
}

bool event_stream_begin(struct event_stream *stream, struct thread_context *thread,
                        struct slice collection, bool may_lag, struct error *error) {
    const struct search *search = &thread->search;
    struct collection points;
    bool is_endless = stream->query.follows && !search_has(search, PARAMETER_LIMIT);
    stream->limit = is_endless ? UINT64_MAX : search->values.limit;
    stream->place =
        (struct subscription){.collection = collection, .filter = &stream->query.filter};
    stream->writer = (struct events_writer){.format = search->values.format,
                                            .is_server_sent = stream->query.is_server_sent};
    events_writer_select(&stream->writer, buffer_slice(&search->fields));
    snapshot_begin(thread->snapshot);
    bool has_begun =
        lookup_collection(thread, collection, &points, error) &&
        collection_check_kind(&points, KIND_POINTS, error) &&
        find_start(stream, event_head_read(thread->snapshot, collection), may_lag, error);
    return snapshot_end(thread->snapshot, error) && has_begun;
}

static void read_stretch(struct event_stream *stream, struct event_reader *reader,
                         struct buffer *out, size_t enough_bytes, uint64_t most_work) {
    const struct event *event;
    for (uint64_t work = 0; work < most_work && out->size < enough_bytes &&
                            !event_stream_is_full(stream) && (event = event_reader_next(reader));
         work++) {
        stream->events_read++;
        if (event_filter_matches(&stream->query.filter, event)) {
            events_writer_add(&stream->writer, out, event);
            work += event->properties.size / PROPERTY_BYTES_PER_WORK;
        }
    }
    stream->place.after = reader->after;
    stream->is_caught_up = reader->after >= reader->head.last_seq;
}

bool event_stream_read(struct event_stream *stream, struct thread_context *thread,
                       struct buffer *out, size_t enough_bytes, struct error *error) {
    struct event_reader reader;
    snapshot_begin(thread->snapshot);
    event_reader_open(&reader, thread->snapshot, stream->place.collection, stream->place.after);
    bool is_kept = check_is_kept(reader.head, stream->place.after, error);
    if (is_kept && thread->is_event_loop) {
        read_stretch(stream, &reader, out, EVENT_LOOP_MOST_BYTES, EVENT_LOOP_MOST_WORK);
    } else if (is_kept) {
        read_stretch(stream, &reader, out, enough_bytes, POOL_MOST_WORK);
    }
    return snapshot_end(thread->snapshot, error) && is_kept;
}
