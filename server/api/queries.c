/* The routes that answer with a page of points, a count or a grid. */
#include "proto/reply/cells.h"
#include "proto/reply/points.h"
#include "server/api/conditions.h"
#include "server/api/handlers.h"
#include "server/api/query_context.h"
#include "server/core/export.h"
#include "server/core/lookup.h"

enum { CELL_WORK = 8 };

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

static struct trace *trace_of(const struct query_context *context) {
    return context->search->values.explains ? &context->thread->planner.trace : NULL;
}

static struct reply_extras extras_of(struct query_context *context, bool has_matches) {
    return (struct reply_extras){trace_of(context), search_warnings(context->search, has_matches)};
}

/* `id` is that of the page's last point, and `z` its place or the last cell's key. */
static void end_page(struct query_context *context, bool has_matches, bool has_more, uint64_t z,
                     struct slice id) {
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
                    extras_of(context, has_matches));
}

static bool preview_hits(struct query_context *context, struct points_writer *writer,
                         const struct hit *hits, size_t count) {
    for (size_t at = 0; writer->format == FORMAT_CSV && at < count; at++) {
        if (!query_context_spend(context, points_writer_work(writer, &hits[at].row)) ||
            !points_writer_preview(writer, &hits[at].row, &context->error)) {
            return false;
        }
    }
    return true;
}

/* Stops early if the page is long enough; writer->written_count tells. */
static bool write_hits(struct query_context *context, struct points_writer *writer,
                       const struct hit *hits, size_t count) {
    struct buffer *out = &context->exchange->call.reply.body;
    struct trace *trace = trace_of(context);
    bool will_grow = context->exchange->is_pretty && format_is_json(writer->format);
    size_t enough_bytes = will_grow ? PAGE_ENOUGH_BYTES / 4 : PAGE_ENOUGH_BYTES;
    points_writer_start(writer, out);
    for (size_t at = 0; at < count && (at == 0 || out->size < enough_bytes); at++) {
        double distance_m = writer->has_distance ? sphere_metres(fabs(hits[at].rank)) : 0;
        if (!query_context_spend(context, points_writer_work(writer, &hits[at].row)) ||
            !points_writer_add(writer, out, &hits[at].row, distance_m, &context->error)) {
            return false;
        }
        if (trace) {
            trace->steps[hits[at].step].results++;
        }
    }
    return true;
}

static bool write_page(struct query_context *context, struct points_writer *writer) {
    const struct search_values *values = &context->search->values;
    const struct top_k *found = &context->thread->planner.top_k;
    size_t first = values->offset < found->count ? values->offset : found->count;
    size_t left = found->count - first;
    size_t count = left < values->limit ? left : values->limit;
    const struct hit *hits = count > 0 ? found->hits + first : NULL;
    if (!preview_hits(context, writer, hits, count) || !write_hits(context, writer, hits, count)) {
        return false;
    }
    size_t written = writer->written_count;
    struct row last = count > 0 ? hits[written - 1].row : (struct row){0};
    end_page(context, found->count > 0, written < left, last.z, last.id);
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
                      &row, &context->error) ||
        !query_context_spend(context, points_writer_work(&writer, &row))) {
        return false;
    }
    uint64_t etag = row_etag(&row);
    if (!conditions_check_read(&exchange->call.request, etag, writer.format, &context->is_unchanged,
                               &context->error)) {
        return false;
    }
    conditions_add_etag(&exchange->call.reply, etag, writer.format);
    if (context->is_unchanged) {
        return true;
    }
    bool is_answered =
        points_writer_single(&writer, &exchange->call.reply.body, &row, &context->error);
    points_writer_free(&writer);
    return is_answered;
}

static bool answer_with_count(struct query_context *context) {
    const struct cell_counts *cell_counts = &context->thread->planner.cell_counts;
    if (!run_query(context, planner_count)) {
        return false;
    }
    uint64_t count = cell_counts->count > 0 ? cell_counts->cells[0].count : 0;
    cells_append_count(&context->exchange->call.reply.body, context->search->values.format, count,
                       extras_of(context, count > 0));
    return true;
}

static bool answer_with_grid(struct query_context *context) {
    const struct search_values *values = &context->search->values;
    const struct cell_counts *cell_counts = &context->thread->planner.cell_counts;
    if (!run_query(context, planner_count) ||
        !query_context_spend(context, CELL_WORK * cell_counts->count)) {
        return false;
    }
    bool has_more = cell_counts->count > values->limit;
    size_t count = has_more ? values->limit : cell_counts->count;
    cells_append(&context->exchange->call.reply.body, values->format,
                 (struct grid){values->projection, (unsigned)values->tier}, cell_counts->cells,
                 count);
    end_page(context, count > 0, has_more, has_more ? cell_counts->cells[count - 1].key : 0,
             SLICE(""));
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
