#include "server/core/export.h"

#include <assert.h>

#include "base/clock.h"
#include "server/run/lookup.h"

enum {
    PIECE_MOST_POINTS = 4096,
    PIECE_ENOUGH_BYTES = 256 * 1024,
    PIECE_ENOUGH_WORK = 2000000, /* some tens of milliseconds */
};

bool export_begin(struct export *export, const struct search_input *input, struct error *error) {
    buffer_set(&export->collection, input->collection);
    if (!search_read(&export->search, input, error)) {
        return false;
    }
    export->writer.format = export->search.values.format;
    export->has_columns = export->writer.format != FORMAT_CSV;
    export->writer.fields = buffer_slice(&export->search.fields);
    return true;
}

void export_free(struct export *export) {
    search_free(&export->search);
    buffer_free(&export->collection);
    buffer_free(&export->last_id);
    points_writer_free(&export->writer);
}

/* Leaves the points after last_id in the planner. */
static bool find_points(struct export *export, struct thread_context *thread,
                        struct listing_piece *piece, struct error *error) {
    struct collection collection;
    int64_t now_ms = clock_unix_ms();
    if (!lookup_and_bind(thread, &export->search, buffer_slice(&export->collection), now_ms,
                         &collection, error)) {
        return false;
    }
    export->writer.layout = search_layout(&export->search);
    struct query query = search_query(&export->search);
    query.wanted = PIECE_MOST_POINTS;
    query.after_id = buffer_slice(&export->last_id);
    query.piece = piece;
    query.now_ms = now_ms;
    query.budget.is_cancelled = export->is_cancelled;
    enum outcome outcome =
        planner_find(&thread->planner, snapshot_source(thread->snapshot, &collection), &query);
    export->rows_read += thread->planner.rows_read;
    /* A piece of little work ends before the planner looks at the flag. */
    bool is_cancelled = export->is_cancelled && atomic_load(export->is_cancelled);
    if (outcome != OUTCOME_ANSWERED || (is_cancelled && !piece->has_ended)) {
        return FAIL(error, ERROR_UNAVAILABLE, "the server is stopping");
    }
    return true;
}

static void go_on_after(struct export *export, struct slice id) {
    if (id.data != export->last_id.data) {
        buffer_set(&export->last_id, id);
    }
}

static bool preview_points(struct export *export, const struct top_k *found,
                           const struct listing_piece *piece, struct error *error) {
    for (size_t at = 0; at < found->count; at++) {
        if (!points_writer_preview(&export->writer, &found->hits[at].row, error)) {
            return false;
        }
    }
    export->has_columns = piece->has_ended;
    go_on_after(export, piece->has_ended ? SLICE("") : piece->last_id);
    return true;
}

static bool write_points(struct export *export, const struct top_k *found,
                         const struct listing_piece *piece, struct buffer *out,
                         struct error *error) {
    if (!export->has_started && (found->count > 0 || piece->has_ended)) {
        export->has_started = true;
        points_writer_start(&export->writer, out);
    }
    for (size_t at = 0; at < found->count; at++) {
        const struct row *row = &found->hits[at].row;
        if (!points_writer_add(&export->writer, out, row, (struct placement){0}, error)) {
            return false;
        }
        if (out->size >= PIECE_ENOUGH_BYTES && at + 1 < found->count) {
            go_on_after(export, row->id);
            return true;
        }
    }
    go_on_after(export, piece->last_id);
    export->has_ended = piece->has_ended;
    if (export->has_ended) {
        list_append_end(out, export->writer.format, SLICE(""),
                        (struct reply_extras){.warnings = export_warnings(export)});
    }
    return true;
}

static bool make_piece(struct export *export, struct thread_context *thread, struct buffer *out,
                       struct error *error) {
    struct listing_piece piece = {.enough_bytes = PIECE_ENOUGH_BYTES,
                                  .enough_work = PIECE_ENOUGH_WORK};
    if (!find_points(export, thread, &piece, error)) {
        return false;
    }
    if (!export->has_columns) {
        return preview_points(export, &thread->planner.top_k, &piece, error);
    }
    return write_points(export, &thread->planner.top_k, &piece, out, error);
}

bool export_next(struct export *export, struct thread_context *thread, struct buffer *out,
                 struct error *error) {
    assert(!export->has_ended);
    snapshot_begin(thread->snapshot);
    bool is_made = make_piece(export, thread, out, error);
    bool is_sound = snapshot_end(thread->snapshot, error);
    return is_made && is_sound;
}
