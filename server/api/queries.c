/* The routes that answer with a page of points, a count or a grid. */
#include "proto/reply/cells.h"
#include "proto/reply/points.h"
#include "server/api/handlers.h"
#include "server/api/query_context.h"
#include "server/core/export.h"
#include "server/core/lookup.h"

enum {
    EVENT_LOOP_MOST_ITEMS = 2048,
    EVENT_LOOP_MOST_BYTES = 1024 * 1024,
    /* A page of large points ends early, with a `next`, once it is this long. */
    PAGE_ENOUGH_BYTES = 64 * 1024 * 1024,
};

/* Looks up `from`. A later page keeps the first page's centre, wherever the point has gone. */
static bool find_centre(struct query_context *context, const struct collection *collection,
                        struct row *from) {
    struct search *search = context->search;
    bool is_found = lookup_point(context->thread, collection, buffer_slice(&search->from),
                                 context->now_ms, from, &context->error);
    bool is_later_page = search_has(search, PARAMETER_CURSOR);
    if (!is_found) {
        *from = (struct row){0};
        error_prefix(&context->error, "from: ");
    }
    search->values.centre = z_to_point(is_later_page ? search->page_token.centre_z : from->z);
    return is_found || is_later_page;
}

static bool run_query(struct query_context *context, planning *plan) {
    struct collection collection;
    struct row from = {0};
    if (!lookup_collection(context->thread, context->exchange->collection, &collection,
                           &context->error) ||
        (search_has(context->search, PARAMETER_FROM) &&
         !find_centre(context, &collection, &from))) {
        return false;
    }
    struct query query = search_query(context->search);
    query.excluded_id = from.id;
    query.excluded_z = from.z;
    return query_context_plan(context, plan, &collection, &query);
}

/* Moves the request to the pool if its reply is too much to write on an event loop. */
static bool is_small_enough(struct query_context *context, size_t items, size_t bytes) {
    context->must_move = context->thread->is_event_loop &&
                         (items > EVENT_LOOP_MOST_ITEMS || bytes > EVENT_LOOP_MOST_BYTES);
    return !context->must_move;
}

static struct trace *trace_of(const struct query_context *context) {
    return context->search->values.explains ? &context->thread->planner.trace : NULL;
}

/* `id` is that of the page's last point, and `z` its place or the last cell's key. */
static void end_page(struct query_context *context, bool has_more, uint64_t z, struct slice id) {
    const struct search *search = context->search;
    struct slice next = {0};
    if (has_more) {
        struct page_token page_token;
        page_token.z = z;
        page_token.has_centre = search_has(search, PARAMETER_FROM);
        page_token.centre_z = z_of_point(search->values.centre);
        page_token_set_id(&page_token, id);
        next = query_context_link_next(context, &page_token);
    }
    list_append_end(&context->exchange->call.reply.body, search->values.format, next,
                    trace_of(context));
}

/* Returns how many of the hits it wrote. */
static size_t write_hits(struct query_context *context, struct points_writer *writer,
                         const struct hit *hits, size_t count) {
    struct buffer *out = &context->exchange->call.reply.body;
    struct trace *trace = trace_of(context);
    size_t at = 0;
    points_writer_start(writer, out);
    for (; at < count && out->size < PAGE_ENOUGH_BYTES; at++) {
        double distance_m = writer->has_distance ? sphere_metres(fabs(hits[at].rank)) : 0;
        points_writer_add(writer, out, &hits[at].row, distance_m);
        if (trace) {
            trace->steps[hits[at].step].results++;
        }
    }
    return at;
}

static bool write_page(struct query_context *context, struct points_writer *writer) {
    const struct search_values *values = &context->search->values;
    const struct top_k *found = &context->thread->planner.top_k;
    size_t first = values->offset < found->count ? values->offset : found->count;
    size_t left = found->count - first;
    size_t count = left < values->limit ? left : values->limit;
    const struct hit *hits = count > 0 ? found->hits + first : NULL;
    size_t bytes = 0;
    for (size_t at = 0; at < count; at++) {
        bytes += hits[at].row.properties.size;
        if (!is_small_enough(context, count, bytes) ||
            !points_writer_preview(writer, &hits[at].row, &context->error)) {
            return false;
        }
    }
    size_t written = write_hits(context, writer, hits, count);
    struct row last = written > 0 ? hits[written - 1].row : (struct row){0};
    end_page(context, written < left, last.z, last.id);
    return true;
}

static struct points_writer writer_for(const struct search *search) {
    return (struct points_writer){.format = search->values.format,
                                  .has_distance = search_has(search, PARAMETER_LAT) ||
                                                  search_has(search, PARAMETER_FROM),
                                  .fields = buffer_slice(&search->fields)};
}

static bool answer_with_points(struct query_context *context) {
    struct points_writer writer = writer_for(context->search);
    if (!run_query(context, planner_find)) {
        return false;
    }
    bool is_answered = write_page(context, &writer);
    points_writer_free(&writer);
    return is_answered;
}

static bool answer_with_one_point(struct query_context *context) {
    struct exchange *exchange = context->exchange;
    struct points_writer writer = writer_for(context->search);
    struct collection collection;
    struct row row;
    if (!lookup_collection(context->thread, exchange->collection, &collection, &context->error) ||
        !lookup_point(context->thread, &collection, buffer_slice(&exchange->id), context->now_ms,
                      &row, &context->error)) {
        return false;
    }
    bool is_answered =
        points_writer_only(&writer, &exchange->call.reply.body, &row, &context->error);
    points_writer_free(&writer);
    return is_answered;
}

static bool answer_with_count(struct query_context *context) {
    const struct cell_counts *cell_counts = &context->thread->planner.cell_counts;
    if (!run_query(context, planner_count)) {
        return false;
    }
    cells_append_count(&context->exchange->call.reply.body, context->search->values.format,
                       cell_counts->count > 0 ? cell_counts->cells[0].count : 0, trace_of(context));
    return true;
}

static bool answer_with_grid(struct query_context *context) {
    const struct search_values *values = &context->search->values;
    const struct cell_counts *cell_counts = &context->thread->planner.cell_counts;
    if (!run_query(context, planner_count) ||
        !is_small_enough(context, cell_counts->count / 2, 0)) {
        return false;
    }
    bool has_more = cell_counts->count > values->limit;
    size_t count = has_more ? values->limit : cell_counts->count;
    cells_append(&context->exchange->call.reply.body, values->format,
                 (struct grid){values->projection, (unsigned)values->tier}, cell_counts->cells,
                 count);
    end_page(context, has_more, has_more ? cell_counts->cells[count - 1].key : 0, SLICE(""));
    return true;
}

enum step handle_nearest(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_NEAREST, answer_with_points);
}

enum step handle_radius(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_RADIUS, answer_with_points);
}

enum step handle_within(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_WITHIN, answer_with_points);
}

/* After handle_list_points, which has read the parameters. */
enum step handle_page_of_points(struct exchange *exchange, struct thread_context *thread) {
    return query_context_answer(exchange, thread, &exchange->export->search, answer_with_points);
}

enum step handle_get_point(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_ONE_POINT, answer_with_one_point);
}

enum step handle_count(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_COUNT, answer_with_count);
}

enum step handle_grid(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_GRID, answer_with_grid);
}
