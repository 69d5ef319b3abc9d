/* The routes that answer with a page of points or shapes, a count or a grid. */
#include <inttypes.h>

#include "proto/reply/cells.h"
#include "proto/reply/groups.h"
#include "proto/reply/points.h"
#include "server/api/conditions.h"
#include "server/api/handlers.h"
#include "server/api/query_context.h"
#include "server/core/export.h"
#include "server/core/grouping.h"
#include "server/run/lookup.h"

enum { CELL_WORK = 8, GROUP_WORK = 8, GROUP_BYTES_PER_WORK = 8, LINE_VERTEX_WORK = 4 };

/* Looks up `from`. A later page keeps the first page's centre, wherever the point has gone. */
static bool find_centre(struct query_context *context, const struct collection *collection) {
    struct search *search = context->search;
    if (search_has(search, PARAMETER_CURSOR)) {
        search->values.centre = z_to_point(search->page_token.centre_z);
        return true;
    }
    struct row from;
    if (!lookup_point(context->thread, collection, buffer_slice(&search->from), context->now_ms,
                      &from, &context->error)) {
        error_prefix(&context->error, "from: ");
        return false;
    }
    search->values.centre = z_to_point(from.z);
    return true;
}

static bool bind_search(struct query_context *context, struct collection *collection) {
    return lookup_and_bind(context->thread, context->search, context->exchange->collection,
                           context->now_ms, collection, &context->error);
}

/* `visitor` is only for planner_visit. */
static bool run_query(struct query_context *context, planning *plan,
                      const struct match_visitor *visitor) {
    struct search *search = context->search;
    struct collection collection;
    if (!bind_search(context, &collection) ||
        (search_has(search, PARAMETER_FROM) && !find_centre(context, &collection))) {
        return false;
    }
    uint64_t vertex_count = search->values.geometry.shape.vertex_count;
    if (search_follows_line(search) &&
        !query_context_spend(context, LINE_VERTEX_WORK * vertex_count)) {
        return false;
    }
    struct query query = search_query(search);
    query.visitor = visitor;
    return query_context_plan(context, plan, &collection, &query);
}

static struct trace *trace_of(const struct query_context *context) {
    return context->search->values.explains ? &context->thread->planner.trace : NULL;
}

static struct reply_extras extras_of(struct query_context *context, bool has_matches) {
    return (struct reply_extras){trace_of(context), search_warnings(context->search, has_matches)};
}

/* `last` is the page's last point, or has as its Z the last cell's key, or a shape's rank. */
static void end_page(struct query_context *context, bool has_matches, bool has_more,
                     struct row last, struct field_value sort_value) {
    const struct search *search = context->search;
    struct slice next = {0};
    if (has_more) {
        struct page_token page_token;
        page_token.z = last.z;
        page_token.has_centre = search_has(search, PARAMETER_FROM);
        page_token.centre_z = z_of_point(search->values.centre);
        page_token_set_id(&page_token, last.id);
        page_token_set_value(&page_token, sort_value.type, sort_value.text);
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

static struct placement placement_of(const struct query_context *context,
                                     const struct points_writer *writer, const struct hit *hit) {
    const struct planner *planner = &context->thread->planner;
    if (writer->layout.has_along) {
        size_t number = (size_t)(hit - planner->top_k.hits);
        return (struct placement){planner->sorted_page.hits[number].line_distance_m,
                                  .along_m = fabs(hit->rank)};
    }
    return placement_from_centre(writer, hit, context->search->values.centre);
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
        if (!query_context_spend(context, points_writer_work(writer, &hits[at].row)) ||
            !points_writer_add(writer, out, &hits[at].row, placement_of(context, writer, &hits[at]),
                               &context->error)) {
            return false;
        }
        if (trace) {
            trace->steps[hits[at].step].results++;
        }
    }
    return true;
}

/* Missing values come last, so the first hit tells whether there are any others. */
static void warn_of_sort(struct search *search, const struct sorted_page *page, bool has_more) {
    if (search_has(search, PARAMETER_CURSOR)) {
        return;
    }
    if (page->hits[0].value.type == VALUE_MISSING) {
        warnings_add(&search->warnings,
                     "sort had no effect: it takes one property, and no match has a value for "
                     "\"%.*s\"",
                     SLICE_SHOWN(buffer_slice(&search->value_field)));
    }
    if (has_more && search->values.kind == SEARCH_POINTS && !search_has(search, PARAMETER_LIMIT)) {
        warnings_add(&search->warnings, "with sort, points come in pages, and this is only the "
                                        "first; give limit, or follow the Link header");
    }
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
    if (count > 0 && writer->layout.holds_shapes && writer->layout.has_distance) {
        last.z = bits_of_double(hits[written - 1].rank);
    }
    struct field_value sort_value = {0};
    if (count > 0 && search_has(context->search, PARAMETER_SORT)) {
        const struct sorted_page *sorted = &context->thread->planner.sorted_page;
        sort_value = sorted->hits[first + written - 1].value;
        warn_of_sort(context->search, sorted, written < left);
    }
    end_page(context, found->count > 0, written < left, last, sort_value);
    return true;
}

static struct points_writer writer_for(const struct search *search) {
    return (struct points_writer){search->values.format, search_layout(search),
                                  .fields = buffer_slice(&search->fields)};
}

static bool answer_with_points(struct query_context *context) {
    if (!run_query(context, planner_find, NULL)) {
        return false;
    }
    struct points_writer writer = writer_for(context->search);
    bool is_answered = write_page(context, &writer);
    points_writer_free(&writer);
    return is_answered;
}

static bool answer_with_one_point(struct query_context *context) {
    struct exchange *exchange = context->exchange;
    struct collection collection;
    struct row row;
    if (!bind_search(context, &collection) ||
        !lookup_point(context->thread, &collection, buffer_slice(&exchange->id), context->now_ms,
                      &row, &context->error)) {
        return false;
    }
    struct points_writer writer = writer_for(context->search);
    if (!query_context_spend(context, points_writer_work(&writer, &row))) {
        return false;
    }
    uint64_t etag = row_etag(&row);
    if (!conditions_check_read(&exchange->call.request, etag, writer.format, &context->is_unchanged,
                               &context->error)) {
        return false;
    }
    conditions_add_etag(&exchange->call.reply, etag, writer.format);
    bool is_answered =
        points_writer_single(&writer, &exchange->call.reply.body, &row, &context->error);
    points_writer_free(&writer);
    return is_answered;
}

static void warn_of_groups(struct search *search, const struct grouping *grouping, size_t written) {
    if (written < grouping->largest_count) {
        warnings_add(&search->warnings, "the reply ends after %zu groups, at %d MiB", written,
                     PAGE_ENOUGH_BYTES >> 20);
    } else if (written < grouping->group_count && written == LIMIT_MAX) {
        warnings_add(&search->warnings,
                     "these are the %zu largest of %" PRIu64
                     " groups, and limit goes no higher; narrow the query for the rest",
                     written, grouping->group_count);
    } else if (written < grouping->group_count && !search_has(search, PARAMETER_LIMIT)) {
        warnings_add(&search->warnings,
                     "these are the %zu largest of %" PRIu64 " groups; give limit for more",
                     written, grouping->group_count);
    } else if (grouping->group_count == 1 && grouping->largest[0].value.type == VALUE_MISSING) {
        warnings_add(&search->warnings,
                     "by takes one property, and no match has a value for \"%.*s\"",
                     SLICE_SHOWN(grouping->field));
    }
}

static bool write_groups(struct query_context *context, struct grouping *grouping) {
    struct buffer *out = &context->exchange->call.reply.body;
    enum format format = context->search->values.format;
    size_t written = 0;
    groups_append_start(out, format, grouping->match_count);
    for (; written < grouping->largest_count && out->size < PAGE_ENOUGH_BYTES; written++) {
        const struct group *group = &grouping->largest[written];
        if (!query_context_spend(context,
                                 GROUP_WORK + group->value.text.size / GROUP_BYTES_PER_WORK)) {
            return false;
        }
        groups_append_item(out, format, group, &grouping->reader, written == 0);
    }
    warn_of_groups(context->search, grouping, written);
    groups_append_end(out, format, written < grouping->group_count,
                      extras_of(context, grouping->match_count > 0));
    return true;
}

static bool spend_on_grouping(void *context, uint64_t work) {
    return query_context_spend(context, work);
}

static bool count_groups(struct query_context *context, struct grouping *grouping) {
    struct match_visitor visitor = grouping_visitor(grouping);
    if (!run_query(context, planner_visit, &visitor) ||
        !grouping_finish(grouping, &(struct work_meter){spend_on_grouping, context},
                         &context->error)) {
        return false;
    }
    return write_groups(context, grouping);
}

static bool answer_with_groups(struct query_context *context) {
    struct grouping grouping = {
        .field = buffer_slice(&context->search->value_field),
        .wanted = context->search->values.limit,
        .most_held = GROUPING_HELD_VALUES,
        .temp_directory = store_directory(context->exchange->server->store),
    };
    bool is_answered = count_groups(context, &grouping);
    grouping_free(&grouping);
    return is_answered;
}

static bool answer_with_count(struct query_context *context) {
    if (search_has(context->search, PARAMETER_BY)) {
        return answer_with_groups(context);
    }
    const struct cell_counts *cell_counts = &context->thread->planner.cell_counts;
    if (!run_query(context, planner_count, NULL)) {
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
    if (!run_query(context, planner_count, NULL) ||
        !query_context_spend(context, CELL_WORK * cell_counts->count)) {
        return false;
    }
    bool has_more = cell_counts->count > values->limit;
    size_t count = has_more ? values->limit : cell_counts->count;
    cells_append(&context->exchange->call.reply.body, values->format,
                 (struct grid){values->projection, (unsigned)values->tier}, cell_counts->cells,
                 count);
    end_page(context, count > 0, has_more,
             (struct row){.z = has_more ? cell_counts->cells[count - 1].key : 0},
             (struct field_value){0});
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

enum step handle_containing(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_CONTAINING, answer_with_points);
}

enum step handle_intersects(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_INTERSECTS, answer_with_points);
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
