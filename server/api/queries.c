/* The routes that answer with a page of points, a count or a grid. */
#include "proto/reply/cells.h"
#include "proto/reply/points.h"
#include "server/api/asking.h"
#include "server/api/handlers.h"
#include "server/reading.h"

enum {
    EVENT_LOOP_MOST_ITEMS = 2048,
    EVENT_LOOP_MOST_BYTES = 1024 * 1024,
    /* A page of large points ends early, with a `next`, once it is this long. */
    PAGE_ENOUGH_BYTES = 64 * 1024 * 1024,
};

/* Looks up `from`. A later page keeps the first page's centre, wherever the point has gone. */
static bool find_centre(struct asking *asking, const struct collection *collection,
                        struct row *from) {
    struct search *search = asking->search;
    bool is_found = reading_find_point(asking->desk, collection, buffer_slice(&search->from),
                                       asking->now_ms, from, &asking->error);
    bool is_later_page = search_has(search, PARAMETER_CURSOR);
    if (!is_found) {
        *from = (struct row){0};
        error_prefix(&asking->error, "from: ");
    }
    search->values.centre = z_to_point(is_later_page ? search->bookmark.centre_z : from->z);
    return is_found || is_later_page;
}

static bool run_query(struct asking *asking, planning *plan) {
    struct collection collection;
    struct row from = {0};
    if (!reading_find_collection(asking->desk, asking->exchange->collection, &collection,
                                 &asking->error) ||
        (search_has(asking->search, PARAMETER_FROM) && !find_centre(asking, &collection, &from))) {
        return false;
    }
    struct query query = search_query(asking->search);
    query.excluded_id = from.id;
    query.excluded_z = from.z;
    return asking_plan(asking, plan, &collection, &query);
}

/* Moves the request to the pool if its reply is too much to write on an event loop. */
static bool is_small_enough(struct asking *asking, size_t items, size_t bytes) {
    asking->must_move = asking->desk->is_event_loop &&
                        (items > EVENT_LOOP_MOST_ITEMS || bytes > EVENT_LOOP_MOST_BYTES);
    return !asking->must_move;
}

static struct trace *trace_of(const struct asking *asking) {
    return asking->search->values.explains ? &asking->desk->planner.trace : NULL;
}

/* `id` is that of the page's last point, and `z` its place or the last cell's key. */
static void end_page(struct asking *asking, bool has_more, uint64_t z, struct slice id) {
    const struct search *search = asking->search;
    struct slice next = {0};
    if (has_more) {
        struct bookmark bookmark;
        bookmark.z = z;
        bookmark.has_centre = search_has(search, PARAMETER_FROM);
        bookmark.centre_z = z_of_point(search->values.centre);
        bookmark_set_id(&bookmark, id);
        next = asking_link_next(asking, &bookmark);
    }
    list_append_end(&asking->exchange->reply.body, search->values.format, next, trace_of(asking));
}

/* Returns how many of the hits it wrote. */
static size_t write_hits(struct asking *asking, struct points_writer *writer,
                         const struct hit *hits, size_t count) {
    struct buffer *out = &asking->exchange->reply.body;
    struct trace *trace = trace_of(asking);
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

static bool write_page(struct asking *asking, struct points_writer *writer) {
    const struct search_values *values = &asking->search->values;
    const struct ranking *found = &asking->desk->planner.ranking;
    size_t first = values->offset < found->count ? values->offset : found->count;
    size_t left = found->count - first;
    size_t count = left < values->limit ? left : values->limit;
    const struct hit *hits = count > 0 ? found->hits + first : NULL;
    size_t bytes = 0;
    for (size_t at = 0; at < count; at++) {
        bytes += hits[at].row.properties.size;
        if (!is_small_enough(asking, count, bytes) ||
            !points_writer_preview(writer, &hits[at].row, &asking->error)) {
            return false;
        }
    }
    size_t written = write_hits(asking, writer, hits, count);
    struct row last = written > 0 ? hits[written - 1].row : (struct row){0};
    end_page(asking, written < left, last.z, last.id);
    return true;
}

static struct points_writer writer_for(const struct search *search) {
    return (struct points_writer){.format = search->values.format,
                                  .has_distance = search_has(search, PARAMETER_LAT) ||
                                                  search_has(search, PARAMETER_FROM),
                                  .fields = buffer_slice(&search->fields)};
}

static bool answer_with_points(struct asking *asking) {
    struct points_writer writer = writer_for(asking->search);
    bool is_answered = run_query(asking, planner_find) && write_page(asking, &writer);
    points_writer_free(&writer);
    return is_answered;
}

static bool answer_with_one_point(struct asking *asking) {
    struct exchange *exchange = asking->exchange;
    struct points_writer writer = writer_for(asking->search);
    struct collection collection;
    struct row row;
    bool is_answered =
        reading_find_collection(asking->desk, exchange->collection, &collection, &asking->error) &&
        reading_find_point(asking->desk, &collection, buffer_slice(&exchange->id), asking->now_ms,
                           &row, &asking->error) &&
        points_writer_only(&writer, &exchange->reply.body, &row, &asking->error);
    points_writer_free(&writer);
    return is_answered;
}

static bool answer_with_count(struct asking *asking) {
    const struct tally *tally = &asking->desk->planner.tally;
    if (!run_query(asking, planner_count)) {
        return false;
    }
    cells_append_count(&asking->exchange->reply.body, asking->search->values.format,
                       tally->count > 0 ? tally->cells[0].count : 0, trace_of(asking));
    return true;
}

static bool answer_with_grid(struct asking *asking) {
    const struct search_values *values = &asking->search->values;
    const struct tally *tally = &asking->desk->planner.tally;
    if (!run_query(asking, planner_count) || !is_small_enough(asking, tally->count / 2, 0)) {
        return false;
    }
    bool has_more = tally->count > values->limit;
    size_t count = has_more ? values->limit : tally->count;
    cells_append(&asking->exchange->reply.body, values->format,
                 (struct grid){values->projection, (unsigned)values->tier}, tally->cells, count);
    end_page(asking, has_more, has_more ? tally->cells[count - 1].key : 0, SLICE(""));
    return true;
}

enum step handle_nearest(struct exchange *exchange, struct desk *desk) {
    return asking_run(exchange, desk, SEARCH_NEAREST, answer_with_points);
}

enum step handle_radius(struct exchange *exchange, struct desk *desk) {
    return asking_run(exchange, desk, SEARCH_RADIUS, answer_with_points);
}

enum step handle_within(struct exchange *exchange, struct desk *desk) {
    return asking_run(exchange, desk, SEARCH_WITHIN, answer_with_points);
}

enum step handle_page_of_points(struct exchange *exchange, struct desk *desk) {
    return asking_run(exchange, desk, SEARCH_POINTS, answer_with_points);
}

enum step handle_get_point(struct exchange *exchange, struct desk *desk) {
    return asking_run(exchange, desk, SEARCH_ONE_POINT, answer_with_one_point);
}

enum step handle_count(struct exchange *exchange, struct desk *desk) {
    return asking_run(exchange, desk, SEARCH_COUNT, answer_with_count);
}

enum step handle_grid(struct exchange *exchange, struct desk *desk) {
    return asking_run(exchange, desk, SEARCH_GRID, answer_with_grid);
}
