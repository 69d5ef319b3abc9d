#include "server/run/delete_query.h"

#include <stdlib.h>

#include "base/decoder.h"
#include "base/memory.h"
#include "index/geo/zorder.h"
#include "server/run/lookup.h"
#include "server/run/thread_context.h"

enum { PAGE_POINTS = 4096 };

static const uint32_t HAS_SHAPE = UINT32_C(1) << 31;

/* Finds the ids a page at a time, each page in a snapshot of its own. */
struct id_selection {
    struct thread_context thread;
    struct write *deletion; /* takes the ids, or the error */
    const atomic_bool *is_cancelled;
    struct query query;
    struct buffer shape;
    struct buffer last_id;
    bool has_begun;
    bool has_ended;
};

static bool write_payload(struct spool *payload, const struct search *search,
                          const struct search_input *input, struct error *error) {
    bool has_shape = search_has(search, PARAMETER_SHAPE);
    buffer_append_be32(&payload->tail,
                       (uint32_t)input->query_string.size | (has_shape ? HAS_SHAPE : 0));
    if (has_shape) {
        struct slice shape = search->values.geometry.shape.bytes;
        buffer_append_be32(&payload->tail, (uint32_t)shape.size);
        buffer_append(&payload->tail, shape);
    }
    buffer_append(&payload->tail, input->query_string);
    return spool_append(payload, input->body, error);
}

bool delete_query_fill_batch(struct batch *batch, const struct search *search,
                             const struct search_input *input, struct error *error) {
    if (search_conditions(search) != 1U << PARAMETER_IDS) {
        batch->kind = BATCH_DELETE_MATCHING;
        return write_payload(&batch->payload, search, input, error);
    }
    batch->kind = BATCH_DELETE_MANY;
    for (size_t at = 0; at < search->ids.count; at++) {
        if (!batch_add_id(batch, search->ids.ids[at], error)) {
            return false;
        }
    }
    return true;
}

static enum collection_kind kind_of(const struct id_selection *selection) {
    return selection->deletion->batch.options.kind == KIND_SHAPES ? KIND_SHAPES : KIND_POINTS;
}

static bool parse_payload(struct id_selection *selection, struct slice payload,
                          struct error *error) {
    struct search *search = &selection->thread.search;
    struct decoder decoder = {payload, false};
    struct search_input input = {.kind = SEARCH_DELETE};
    uint32_t head = decode_be32(&decoder);
    if (head & HAS_SHAPE) {
        buffer_set(&selection->shape, decode_sized32(&decoder));
    }
    input.query_string = decode_bytes(&decoder, head & ~HAS_SHAPE);
    input.body = decoder.rest;
    if (decoder.is_short) {
        return FAIL(error, ERROR_CORRUPT, "a write batch is malformed");
    }
    return search_read(search, &input, error) &&
           search_bind(search, kind_of(selection), buffer_slice(&selection->shape), error);
}

static bool read_search(struct id_selection *selection, const struct spool *payload) {
    struct write *deletion = selection->deletion;
    struct spool_reader reader = spool_reader_at(payload, 0, spool_size(payload));
    struct slice bytes;
    bool is_read = spool_read(&reader, spool_size(payload), &bytes, &deletion->error);
    if (is_read) {
        is_read = parse_payload(selection, bytes, &deletion->error);
        deletion->is_refused = !is_read;
    }
    spool_reader_free(&reader);
    return is_read;
}

static bool begin_query(struct id_selection *selection, const struct collection *collection) {
    struct search *search = &selection->thread.search;
    struct write *deletion = selection->deletion;
    if (search_has(search, PARAMETER_FROM)) {
        struct row from;
        if (!lookup_point(&selection->thread, collection, buffer_slice(&search->from),
                          deletion->batch.now_ms, &from, &deletion->error)) {
            error_prefix(&deletion->error, "from: ");
            deletion->is_refused = true;
            return false;
        }
        search->values.centre = z_to_point(from.z);
    }
    struct query *query = &selection->query;
    *query = search_query(search);
    query->order = query->ids ? ORDER_ID : ORDER_INDEX; /* in which a page reads only its own */
    query->wanted = PAGE_POINTS;
    query->now_ms = deletion->batch.now_ms;
    query->budget.is_cancelled = selection->is_cancelled;
    selection->has_begun = true;
    return true;
}

static bool fail_cancelled(struct write *deletion) {
    return FAIL(&deletion->error, ERROR_UNAVAILABLE, "the dry run was cancelled");
}

static bool select_by_planner(struct id_selection *selection, const struct collection *collection) {
    struct thread_context *thread = &selection->thread;
    struct query *query = &selection->query;
    struct write *deletion = selection->deletion;
    if (planner_find(&thread->planner, snapshot_source(thread->snapshot, collection), query) !=
        OUTCOME_ANSWERED) {
        return fail_cancelled(deletion);
    }
    const struct top_k *found = &thread->planner.top_k;
    for (size_t at = 0; at < found->count; at++) {
        if (!batch_add_id(&deletion->batch, found->hits[at].row.id, &deletion->error)) {
            return false;
        }
    }
    selection->has_ended = found->count < PAGE_POINTS;
    if (!selection->has_ended) {
        const struct row *last = &found->hits[found->count - 1].row;
        buffer_set(&selection->last_id, last->id);
        query->has_after = true;
        query->after_z = last->z;
        query->after_id = buffer_slice(&selection->last_id);
    }
    return true;
}

static bool select_page(struct id_selection *selection) {
    struct collection collection;
    if (selection->is_cancelled && atomic_load(selection->is_cancelled)) {
        return fail_cancelled(selection->deletion);
    }
    if (!snapshot_find_collection(selection->thread.snapshot,
                                  slice_of(selection->deletion->batch.collection), &collection) ||
        collection_kind_of(&collection) != kind_of(selection)) {
        selection->has_ended = true; /* it is empty, or the store refuses the deletion */
        return true;
    }
    if (!selection->has_begun && !begin_query(selection, &collection)) {
        return false;
    }
    return select_by_planner(selection, &collection);
}

/* Makes `deletion` the BATCH_DELETE_MANY that `write` stands for. If that fails, it has the error,
 * and is_refused says whether every node would find the same. Free its batch either way. */
static bool select_ids(struct store *store, const struct write *write, struct write *deletion,
                       const atomic_bool *is_cancelled) {
    *deletion = (struct write){.has_position = write->has_position,
                               .position = write->position,
                               .progress = write->progress};
    batch_init(&deletion->batch, BATCH_DELETE_MANY, slice_of(write->batch.collection),
               write->batch.now_ms, store_directory(store));
    deletion->batch.options.kind = write->batch.options.kind;
    struct id_selection *selection = memory_new(1, sizeof *selection);
    thread_context_open(&selection->thread, store, false);
    selection->deletion = deletion;
    selection->is_cancelled = is_cancelled;
    bool is_sound = read_search(selection, &write->batch.payload);
    while (is_sound && !selection->has_ended) {
        progress_report(write->progress, 0);
        snapshot_begin(selection->thread.snapshot);
        is_sound = select_page(selection);
        if (!snapshot_end(selection->thread.snapshot, &deletion->error)) {
            is_sound = deletion->is_refused = false;
        }
    }
    thread_context_close(&selection->thread);
    buffer_free(&selection->shape);
    buffer_free(&selection->last_id);
    free(selection);
    return is_sound;
}

static void take_outcome(struct write *write, struct write *deletion) {
    write->has_succeeded = deletion->has_succeeded;
    write->is_refused = deletion->is_refused;
    write->result = deletion->result;
    write->error = deletion->error;
    batch_free(&deletion->batch);
}

static void apply_query(struct store *store, struct write *write) {
    struct write deletion;
    if (select_ids(store, write, &deletion, NULL)) {
        store_apply(store, (struct write *[]){&deletion}, 1);
    } else if (deletion.is_refused && deletion.has_position) {
        store_skip_refused(store, &deletion);
    }
    take_outcome(write, &deletion);
}

/* The first write with a position on which the store has failed, or NULL. */
static const struct write *find_stalled(struct write *const *writes, size_t count) {
    for (size_t at = 0; at < count; at++) {
        if (writes[at]->has_position && !writes[at]->has_succeeded && !writes[at]->is_refused) {
            return writes[at];
        }
    }
    return NULL;
}

static size_t count_before_query(struct write *const *writes, size_t count) {
    size_t at = 0;
    while (at < count && writes[at]->batch.kind != BATCH_DELETE_MATCHING) {
        at++;
    }
    return at;
}

void delete_query_apply_among(struct store *store, struct write *const *writes, size_t count) {
    const struct write *stalled = NULL;
    for (size_t at = 0; at < count;) {
        struct write *first = writes[at];
        size_t taken = 1;
        if (stalled && first->has_position) {
            first->has_succeeded = first->is_refused = false;
            first->error = stalled->error;
        } else if (first->batch.kind == BATCH_DELETE_MATCHING) {
            apply_query(store, first);
        } else {
            taken = stalled ? 1 : count_before_query(writes + at, count - at);
            store_apply(store, writes + at, taken);
        }
        if (!stalled) {
            stalled = find_stalled(writes + at, taken);
        }
        at += taken;
    }
}

void delete_query_preview(struct store *store, struct write *write,
                          const atomic_bool *is_cancelled) {
    if (write->batch.kind != BATCH_DELETE_MATCHING) {
        store_preview(store, write);
        return;
    }
    struct write deletion;
    if (select_ids(store, write, &deletion, is_cancelled)) {
        store_preview(store, &deletion);
    }
    take_outcome(write, &deletion);
}
