#include "server/core/export.h"

#include "base/clock.h"
#include "server/core/lookup.h"

enum { PIECE_MOST_POINTS = 4096, PIECE_ENOUGH_BYTES = 256 * 1024 };

bool export_begin(struct export *export, const struct search_input *input, struct error *error) {
    buffer_set(&export->collection, input->collection);
    if (!search_read(&export->search, input, error)) {
        return false;
    }
    export->writer.format = export->search.values.format;
    export->writer.fields = buffer_slice(&export->search.fields);
    return true;
}

void export_free(struct export *export) {
    search_free(&export->search);
    buffer_free(&export->collection);
    buffer_free(&export->last_id);
    points_writer_free(&export->writer);
}

/* Writes the points after last_id to `out`; or with NULL, only shows them to the writer. */
static bool pass_points(struct export *export, struct thread_context *thread, struct buffer *out,
                        struct error *error) {
    struct collection collection;
    struct query query = search_query(&export->search);
    query.wanted = PIECE_MOST_POINTS;
    query.after_id = buffer_slice(&export->last_id);
    query.now_ms = clock_unix_ms();
    query.budget.is_cancelled = export->is_cancelled;
    if (!lookup_collection(thread, buffer_slice(&export->collection), &collection, error)) {
        return false;
    }
    if (planner_find(&thread->planner, snapshot_source(thread->snapshot, &collection), &query) !=
        OUTCOME_ANSWERED) {
        return FAIL(error, ERROR_UNAVAILABLE, "the server is stopping");
    }
    const struct top_k *found = &thread->planner.top_k;
    size_t count = 0;
    for (; count < found->count && (!out || out->size < PIECE_ENOUGH_BYTES); count++) {
        if (out) {
            points_writer_add(&export->writer, out, &found->hits[count].row, 0);
        } else if (!points_writer_preview(&export->writer, &found->hits[count].row, error)) {
            return false;
        }
    }
    if (count > 0) {
        buffer_set(&export->last_id, found->hits[count - 1].row.id);
    }
    export->has_ended = count == found->count && count < PIECE_MOST_POINTS;
    return true;
}

static bool pass_piece(struct export *export, struct thread_context *thread, struct buffer *out,
                       struct error *error) {
    snapshot_begin(thread->snapshot);
    bool is_passed = pass_points(export, thread, out, error);
    return snapshot_end(thread->snapshot, error) && is_passed;
}

/* CSV needs a first pass over everything, to learn its columns. */
static bool start(struct export *export, struct thread_context *thread, struct buffer *out,
                  struct error *error) {
    while (export->writer.format == FORMAT_CSV && !export->has_ended) {
        if (!pass_piece(export, thread, NULL, error)) {
            return false;
        }
    }
    export->last_id.size = 0;
    export->has_started = true;
    points_writer_start(&export->writer, out);
    return true;
}

bool export_next(struct export *export, struct thread_context *thread, struct buffer *out,
                 struct error *error) {
    if ((!export->has_started && !start(export, thread, out, error)) ||
        !pass_piece(export, thread, out, error)) {
        return false;
    }
    if (export->has_ended) {
        list_append_end(out, export->writer.format, SLICE(""), NULL);
    }
    return true;
}
