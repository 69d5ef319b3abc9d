#include "server/core/batch/answerer.h"

#include <stdlib.h>

#include "base/clock.h"
#include "server/core/grouping.h"
#include "server/run/lookup.h"

enum {
    FRAGMENT_ENOUGH_BYTES = 64 * 1024,
    WORK_BETWEEN_CHECKS = 16384,
    CENTRE_WORK = 8, /* besides the planner's and the matches' */
};

static enum answer_form form_of(const struct search *search) {
    if (search->values.kind != SEARCH_COUNT) {
        return ANSWER_MATCHES;
    }
    return search_has(search, PARAMETER_BY) ? ANSWER_GROUPS : ANSWER_COUNT;
}

bool answerer_open(struct answerer *answerer, const struct question *question,
                   struct error *error) {
    struct search *search = &answerer->search;
    answerer->question = question;
    if (!search_read(search, question->input, error)) {
        return false;
    }
    enum answer_form form = form_of(search);
    bool may_truncate =
        form == ANSWER_GROUPS || (form == ANSWER_MATCHES && search->values.kind != SEARCH_NEAREST);
    answerer->writer =
        answers_writer_of(search->values.format, form, may_truncate, buffer_slice(&search->fields));
    return true;
}

void answerer_free(struct answerer *answerer) {
    search_free(&answerer->search);
    answers_writer_free(&answerer->writer);
    *answerer = (struct answerer){0};
}

/* Anew in each snapshot, from which it may borrow a shape. */
static void make_query(struct answerer *answerer, int64_t now_ms) {
    const struct question *question = answerer->question;
    struct query *query = &answerer->query;
    *query = search_query(&answerer->search);
    query->wanted -= answerer->search.values.kind == SEARCH_NEAREST; /* there are always more */
    query->now_ms = now_ms;
    query->budget = (struct budget){.deadline_us = clock_steady_us() + question->timeout_ms * 1000,
                                    .is_cancelled = question->is_cancelled};
    answerer->nearby = (struct nearby_shapes){0};
    query->nearby = answerer->search.values.kind == SEARCH_CONTAINING ? &answerer->nearby : NULL;
    answerer->area = query->region;
    answerer->writer.matches.layout = search_layout(&answerer->search);
}

bool answerer_begin(struct answerer *answerer, struct thread_context *thread, struct error *error) {
    int64_t now_ms = clock_unix_ms();
    answerer->thread = thread;
    snapshot_begin(thread->snapshot);
    if (!lookup_and_bind(thread, &answerer->search, answerer->question->input->collection, now_ms,
                         &answerer->collection, error)) {
        return false;
    }
    make_query(answerer, now_ms);
    /* One for all centres: it keeps its place in the B-tree, which is near the next one's. */
    answerer->source = snapshot_source(thread->snapshot, &answerer->collection);
    return true;
}

bool answerer_end(struct answerer *answerer, struct error *error) {
    return snapshot_end(answerer->thread->snapshot, error);
}

bool answerer_find_columns(struct answerer *answerer, struct error *error) {
    const struct collection *collection = &answerer->collection;
    struct points_writer *matches = &answerer->writer.matches;
    if (matches->format != FORMAT_CSV || answerer->writer.form != ANSWER_MATCHES) {
        return true;
    }
    if (collection->summary.omits_fields && matches->fields.size == 0) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "%.*s has too many properties to give each a CSV column; name some with "
                    "fields, or use another format",
                    SLICE_SHOWN(collection->name));
    }
    matches->table.has_expiry = collection->expiring_count > 0;
    size_t count;
    struct summary_field *fields = summary_list_fields(&collection->summary, &count);
    bool is_well = true;
    for (size_t at = 0; is_well && at < count; at++) {
        is_well = points_writer_preview_key(matches, fields[at].name, error);
    }
    free(fields);
    if (is_well && collection->summary.omits_fields) {
        return points_writer_preview_fields(matches, error);
    }
    return is_well;
}

static void begin_fragment(struct answerer *answerer) {
    struct buffer *text = &answerer->out->tail;
    answerer->fragment_start = text->size;
    buffer_end_at(text, buffer_reserve(text, sizeof(struct fragment_head)) +
                            sizeof(struct fragment_head));
}

static size_t fragment_size(const struct answerer *answerer) {
    return answerer->out->tail.size - answerer->fragment_start - sizeof(struct fragment_head);
}

static void end_fragment(struct answerer *answerer, bool is_last, bool has_matches) {
    /* One match and its centre take some megabytes at most, so the size fits. */
    struct fragment_head head = {fragment_size(answerer) & 0x3FFFFFFF, is_last, has_matches};
    memcpy(answerer->out->tail.data + answerer->fragment_start, &head, sizeof head);
}

static bool fail_out_of_time(const struct answerer *answerer, struct error *error) {
    if (atomic_load(answerer->question->is_cancelled)) {
        return FAIL(error, ERROR_UNAVAILABLE, "the server is stopping");
    }
    return FAIL(error, ERROR_QUERY_TIMEOUT,
                "the query for centre \"%.*s\" took longer than %g s (query-timeout); narrow its "
                "area or its filter",
                SLICE_SHOWN(answerer->centre->id), (double)answerer->question->timeout_ms / 1000);
}

static bool check_time(const struct answerer *answerer, struct error *error) {
    if (atomic_load(answerer->query.budget.is_cancelled) ||
        clock_steady_us() > answerer->query.budget.deadline_us) {
        return fail_out_of_time(answerer, error);
    }
    return true;
}

/* Call before each item. */
static bool cut_if_long(struct answerer *answerer, struct error *error) {
    if (fragment_size(answerer) < FRAGMENT_ENOUGH_BYTES) {
        return true;
    }
    end_fragment(answerer, false, true);
    if (answerer->out->tail.size > answerer->memory_bytes && !spool_flush(answerer->out, error)) {
        return false;
    }
    begin_fragment(answerer);
    return check_time(answerer, error);
}

/* Leaves the result in the thread's planner. `visitor` is only for planner_visit. */
static bool plan(struct answerer *answerer,
                 enum outcome (*planning)(struct planner *, struct source *, const struct query *),
                 const struct match_visitor *visitor, struct error *error) {
    struct search *search = &answerer->search;
    struct planner *planner = &answerer->thread->planner;
    struct query *query = &answerer->query;
    query->region = answerer->area;
    region_set_radius(&query->region, answerer->centre->point, search->values.min_radius_m,
                      search->values.radius_m);
    query->visitor = visitor;
    enum outcome outcome = planning(planner, answerer->source, query);
    answerer->work += CENTRE_WORK + planner->work;
    answerer->rows_read += planner->rows_read;
    if (outcome != OUTCOME_ANSWERED) {
        return fail_out_of_time(answerer, error);
    }
    return true;
}

static bool begin_answer(struct answerer *answerer, bool is_truncated, struct error *error) {
    return answers_writer_begin(&answerer->writer, &answerer->out->tail, answerer->centre,
                                answerer->is_first, is_truncated, error);
}

static void end_answer(struct answerer *answerer, bool has_matches) {
    answers_writer_end(&answerer->writer, &answerer->out->tail);
    end_fragment(answerer, true, has_matches);
}

static bool answer_with_count(struct answerer *answerer, struct error *error) {
    const struct cell_counts *counts = &answerer->thread->planner.cell_counts;
    if (!plan(answerer, planner_count, NULL, error) || !begin_answer(answerer, false, error)) {
        return false;
    }
    uint64_t count = counts->count > 0 ? counts->cells[0].count : 0;
    answers_writer_add_count(&answerer->writer, &answerer->out->tail, count);
    end_answer(answerer, count > 0);
    return true;
}

struct grouping_meter {
    struct answerer *answerer;
    struct error *error;
};

static bool spend_on_grouping(void *context, uint64_t work) {
    struct grouping_meter *meter = context;
    uint64_t checks = meter->answerer->work / WORK_BETWEEN_CHECKS;
    meter->answerer->work += work;
    return meter->answerer->work / WORK_BETWEEN_CHECKS == checks ||
           check_time(meter->answerer, meter->error);
}

static bool write_groups(struct answerer *answerer, struct grouping *grouping,
                         struct error *error) {
    struct match_visitor visitor = grouping_visitor(grouping);
    struct work_meter meter = {spend_on_grouping, &(struct grouping_meter){answerer, error}};
    struct buffer *text = &answerer->out->tail;
    if (!plan(answerer, planner_visit, &visitor, error) ||
        !grouping_finish(grouping, &meter, error) ||
        !begin_answer(answerer, grouping->largest_count < grouping->group_count, error)) {
        return false;
    }
    answers_writer_add_count(&answerer->writer, text, grouping->match_count);
    for (size_t at = 0; at < grouping->largest_count; at++) {
        if (!cut_if_long(answerer, error)) {
            return false;
        }
        answers_writer_add_group(&answerer->writer, text, &grouping->largest[at],
                                 &grouping->reader);
    }
    end_answer(answerer, grouping->match_count > 0);
    return true;
}

static bool answer_with_groups(struct answerer *answerer, struct error *error) {
    struct grouping grouping = {.field = buffer_slice(&answerer->search.value_field),
                                .wanted = answerer->search.values.limit,
                                .most_held = GROUPING_HELD_VALUES,
                                .temp_directory = answerer->question->temp_directory,
                                .disk_share = answerer->question->disk_share};
    bool is_answered = write_groups(answerer, &grouping, error);
    grouping_free(&grouping);
    return is_answered;
}

static bool write_match(struct answerer *answerer, const struct hit *hit, struct error *error) {
    struct answers_writer *writer = &answerer->writer;
    struct buffer *text = &answerer->out->tail;
    answerer->work += points_writer_work(&writer->matches, &hit->row);
    struct placement placement =
        placement_from_centre(&writer->matches, hit, answerer->centre->point);
    return answers_writer_add_match(writer, text, &hit->row, placement, error);
}

static bool answer_with_matches(struct answerer *answerer, struct error *error) {
    const struct search_values *values = &answerer->search.values;
    const struct top_k *found = &answerer->thread->planner.top_k;
    if (!plan(answerer, planner_find, NULL, error)) {
        return false;
    }
    bool is_truncated = found->count > values->offset + values->limit;
    if (!begin_answer(answerer, is_truncated, error)) {
        return false;
    }
    for (size_t at = values->offset; at < found->count - is_truncated; at++) {
        if (!cut_if_long(answerer, error) || !write_match(answerer, &found->hits[at], error)) {
            return false;
        }
    }
    end_answer(answerer, found->count > 0);
    return true;
}

static bool answer_with_nothing(struct answerer *answerer, struct error *error) {
    answerer->work += CENTRE_WORK;
    if (!begin_answer(answerer, false, error)) {
        return false;
    }
    if (answerer->writer.form != ANSWER_MATCHES) {
        answers_writer_add_count(&answerer->writer, &answerer->out->tail, 0);
    }
    end_answer(answerer, false);
    return true;
}

bool answerer_answer(struct answerer *answerer, const struct centre *centre, uint64_t number,
                     struct spool *out, size_t memory_bytes, struct error *error) {
    answerer->centre = centre;
    answerer->is_first = number == 0;
    answerer->out = out;
    answerer->memory_bytes = memory_bytes;
    begin_fragment(answerer);
    if (!centre->has_position) {
        return answer_with_nothing(answerer, error);
    }
    switch (answerer->writer.form) {
    case ANSWER_COUNT:
        return answer_with_count(answerer, error);
    case ANSWER_GROUPS:
        return answer_with_groups(answerer, error);
    default:
        return answer_with_matches(answerer, error);
    }
}
