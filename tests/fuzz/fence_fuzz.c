/* The body of a fence, and after a line break the parameters of a reader of events. A fence that is
 * accepted is stored, must leave the store sound, and must be described in a way that gives it
 * again. */
#include "proto/json_text.h"
#include "proto/reply/events.h"
#include "proto/reply/fence.h"
#include "proto/request/event_query.h"
#include "proto/request/fence.h"
#include "store/fences/event_log.h"
#include "store/fences/fence_batch.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/sample.h"

static void describe(struct buffer *out, struct fence fence) {
    fence.name = SLICE("f");
    fence_append_members(out, &fence, true);
    buffer_append_byte(out, '}');
}

static void require_round_trip(const struct fence *fence) {
    struct fence_request again = {0};
    struct search search = {0};
    struct buffer first = {0};
    struct buffer second = {0};
    struct error error;
    describe(&first, *fence);
    REQUIRE(fence_request_read(&again, &search, SLICE(""), buffer_slice(&first), &error));
    describe(&second, again.fence);
    REQUIRE(slice_equal(buffer_slice(&first), buffer_slice(&second)));
    fence_request_free(&again);
    search_free(&search);
    buffer_free(&first);
    buffer_free(&second);
}

static void store_fence(struct fence fence) {
    struct batch batch = {0};
    struct error error;
    fence.name = SLICE("f");
    batch_set_fence(&batch, &(struct fence_change){.fence = fence});
    if (!sample_write(BATCH_FENCE, buffer_slice(&batch.payload.tail), &error)) {
        fuzz_require_refusal(&error);
    }
    REQUIRE(sample_passes_check());
    batch_free(&batch);
}

static void read_events(const struct event_query *query, const struct search *search) {
    struct snapshot *snapshot = snapshot_new(sample_store());
    struct events_writer writer = {.format = search->values.format};
    struct event_reader reader;
    struct buffer out = {0};
    struct buffer compact = {0};
    struct error error;
    events_writer_select(&writer, buffer_slice(&search->fields));
    events_writer_start(&writer, &out);
    snapshot_begin(snapshot);
    event_reader_open(&reader, snapshot, SAMPLE_COLLECTION, query->after);
    for (const struct event *event; (event = event_reader_next(&reader));) {
        struct event_keys keys = event_keys_of(event);
        if (event_filter_matches(&query->filter, event)) {
            REQUIRE(event_filter_may_match(&query->filter, &keys));
            events_writer_add(&writer, &out, event);
        }
    }
    REQUIRE(snapshot_end(snapshot, &error));
    events_writer_end(&writer, &out, reader.after);
    REQUIRE(!format_is_json(writer.format) ||
            json_text_compact(&compact, buffer_slice(&out), TEXT_START, &error));
    events_writer_free(&writer);
    buffer_free(&out);
    buffer_free(&compact);
    snapshot_free(snapshot);
}

void fuzz(struct slice input) {
    struct fence_request request = {0};
    struct event_query query = {0};
    struct search search = {0};
    struct error error;
    sample_restore();
    if (fence_request_read(&request, &search, SLICE(""), slice_cut(&input, '\n'), &error)) {
        require_round_trip(&request.fence);
        store_fence(request.fence);
    } else {
        fuzz_require_refusal(&error);
    }
    if (event_query_read(&query, &search, (struct search_input){.query_string = input}, SLICE(""),
                         &error)) {
        read_events(&query, &search);
    } else {
        fuzz_require_refusal(&error);
    }
    fence_request_free(&request);
    event_query_free(&query);
    search_free(&search);
}
