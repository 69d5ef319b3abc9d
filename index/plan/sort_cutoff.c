/* A sort must see every match, unless it knows a value that the whole page reaches. Any `wanted`
 * matches give one: that of the last among them. So a sort that proves long is given up, and run
 * again with this cutoff as one more condition, such as population>=52000, which the index serves
 * as any range. A run that sees n matches leaves about wanted / n of them for the next, so two or
 * three short runs do for millions of points.
 *
 * The answer cannot change, as long as the condition holds for every point that sorts at or before
 * the cutoff. Numbers come first, so that is true of a number. For a string it is true only if no
 * match has a number, which is asked first. */
#include "index/plan/sort_cutoff.h"

enum {
    /* Some milliseconds, and a sample many times the page. */
    RUN_WORK = 200000,
    RUN_WORK_PER_HIT = 1000,
    MOST_SHORT_RUNS = 4,
    /* If more than one match in this many reaches the cutoff, as where values are few, to fetch
     * them costs more than to read all. */
    LEAST_GAIN = 8,
};

struct cutoff_search {
    struct planner *planner;
    struct source *source;
    struct query query;
    planner_run *run;
    uint64_t rows_read; /* these two of all runs */
    uint64_t work;
    bool has_cutoff; /* as the filter's last condition */
    bool lacks_numbers;
};

static enum outcome run_query(struct cutoff_search *search, struct query query, uint64_t work) {
    struct planner *planner = search->planner;
    query.budget.work = work;
    planner->sorted_page.count = 0;
    enum outcome outcome = search->run(planner, search->source, &query);
    search->rows_read += planner->rows_read;
    search->work += planner->work;
    return outcome;
}

static bool is_none_with(struct cutoff_search *search, enum test test, struct slice number) {
    struct query query = search->query;
    query.sort = (struct sort){0};
    query.order = ORDER_INDEX;
    query.has_after = false;
    query.wanted = 1;
    filter_push_bound(query.filter, search->query.sort.field, test, number, true);
    enum outcome outcome = run_query(search, query, RUN_WORK);
    filter_pop_bound(query.filter);
    return outcome == OUTCOME_ANSWERED && search->planner->top_k.count == 0;
}

static bool may_cut_at(struct cutoff_search *search, const struct field_value *value) {
    if (value->type != VALUE_STRING) {
        return value->type == VALUE_NUMBER;
    }
    if (value->text.size >= SORT_VALUE_MAX_BYTES) {
        return false; /* longer strings tie with it */
    }
    if (!search->lacks_numbers && is_none_with(search, TEST_AT_LEAST, SLICE("0"))) {
        search->lacks_numbers = is_none_with(search, TEST_LESS, SLICE("0"));
    }
    return search->lacks_numbers;
}

/* From the hits of a run that was given up. Returns whether the filter has a new cutoff. */
static bool tighten_cutoff(struct cutoff_search *search) {
    struct sorted_page *page = &search->planner->sorted_page;
    const struct query *query = &search->query;
    if (page->count < query->wanted || page->contender_count * LEAST_GAIN > page->match_count) {
        return false;
    }
    struct field_value last = page->hits[0].value;
    for (size_t at = 1; at < page->count; at++) {
        if (field_value_compare(&page->reader, &page->hits[at].value, &last,
                                query->sort.is_descending) > 0) {
            last = page->hits[at].value;
        }
    }
    if (!may_cut_at(search, &last)) {
        return false;
    }
    if (search->has_cutoff) {
        filter_pop_bound(query->filter);
    }
    filter_push_bound(query->filter, query->sort.field,
                      query->sort.is_descending ? TEST_AT_LEAST : TEST_AT_MOST, last.text,
                      last.type == VALUE_NUMBER);
    search->has_cutoff = true;
    return true;
}

/* The trace is that of the last run. One more step stands for those before it. */
static void account_for_all_runs(const struct cutoff_search *search) {
    struct planner *planner = search->planner;
    if (search->query.is_traced && search->work > planner->work) {
        trace_begin_step(&planner->trace, "cutoff");
        trace_current(&planner->trace)->rows += search->rows_read - planner->rows_read;
    }
    planner->rows_read = search->rows_read;
    planner->work = search->work;
}

enum outcome sort_cutoff_find(struct planner *planner, struct source *source,
                              const struct query *query, planner_run *run) {
    /* A query with a limit on its work is short anyway. */
    if (query->budget.work > 0 || query->ids || !source->find_term ||
        !fields_include(source->indexed_fields, query->sort.field) ||
        query->filter->comparison_count == FILTER_MAX_COMPARISONS) {
        return run(planner, source, query);
    }
    struct cutoff_search search = {planner, source, *query, .run = run};
    uint64_t work = RUN_WORK + RUN_WORK_PER_HIT * query->wanted;
    enum outcome outcome = run_query(&search, *query, work);
    for (unsigned runs = 1; outcome == OUTCOME_OUT_OF_WORK && work > 0; runs++) {
        bool is_tighter = tighten_cutoff(&search);
        work = is_tighter && runs < MOST_SHORT_RUNS ? work : 0;
        outcome = run_query(&search, *query, work);
    }
    if (search.has_cutoff) {
        filter_pop_bound(query->filter);
    }
    account_for_all_runs(&search);
    return outcome;
}
