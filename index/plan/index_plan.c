/* The term query (index/text/term_query.h) becomes a tree of cursors of the same shape: unions and
 * intersections over stored lists. The source lays the recent rows over its root.
 *
 * In an intersection the child with the fewest postings leads. Any other may be left out, since the
 * rows can be checked instead. That pays if the leader has only a few postings, and also if the
 * child takes many lists and lets most points pass. The second is a guess, which the planner
 * watches. */
#include "index/plan/index_plan.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "index/plan/intersection_cursor.h"
#include "index/plan/union_cursor.h"
#include "index/text/match.h"

enum {
    LIST_WORK = 120, /* the seeks of one search in one list */
    LIST_SEEK_WORK = 12,
    ARRAY_POSTING_WORK = 2,
    RECENT_POSTINGS_PER_WORK = 16,
    CHECK_WORK = 40,    /* to fetch a row and test it */
    CHECKS_PER_HIT = 3, /* a search meets worse matches before the best */
    /* Lists this short are read into an array, if a union has more than a few lists. */
    SHORT_LIST_POSTINGS = 48,
    FEW_LISTS = 3,
    /* The bins of a bucket may have grown since they were counted. */
    MOST_GROWTH = 3,
    KEPT_ITEMS = 4096,
};

static void push(struct cursor_stack *stack, struct cursor *cursor) {
    stack->items =
        memory_grow(stack->items, &stack->capacity, stack->count + 1, sizeof(struct cursor *));
    stack->items[stack->count++] = cursor;
}

static void free_cursors(struct index_plan *plan) {
    while (plan->owned.count > 0) {
        free(plan->owned.items[--plan->owned.count]);
    }
}

void index_plan_free(struct index_plan *plan) {
    free_cursors(plan);
    term_query_free(&plan->query);
    free(plan->estimates);
    free(plan->lists.items);
    posting_array_free(&plan->array);
    free(plan->members.items);
    free(plan->owned.items);
    *plan = (struct index_plan){0};
}

/* Estimates. */

static void estimate_node(struct index_plan *plan, struct scan *scan, uint32_t node);

static void estimate_terms(struct index_plan *plan, struct scan *scan, uint32_t node) {
    struct node_estimate *estimate = &plan->estimates[node];
    struct source *source = scan->source;
    term_lookup(&plan->lists, scan, &plan->query, node);
    for (size_t at = estimate->first_list; at < plan->lists.count; at++) {
        const struct stored_list *list = &plan->lists.items[at];
        estimate->count += list->posting_count;
        estimate->work += list->is_narrow ? ARRAY_POSTING_WORK * list->posting_count : LIST_WORK;
    }
    /* Recent postings mostly replace stored ones, so the larger count is nearer than the sum. */
    uint64_t recent_count = 0;
    if (source->count_recent && scan_spend(scan, SEEK_WORK)) {
        recent_count = source->count_recent(source, term_query_range(&plan->query, node));
    }
    estimate->count = recent_count > estimate->count ? recent_count : estimate->count;
    /* Those of a lone term are read in place, where others must first be gathered. */
    bool is_lone_term = scan->query->filter->count == 1 &&
                        plan->lists.count == estimate->first_list + 1 &&
                        !plan->lists.items[estimate->first_list].is_bucket;
    estimate->work += is_lone_term ? 0 : recent_count / RECENT_POSTINGS_PER_WORK;
}

static void estimate_children(struct index_plan *plan, struct scan *scan, uint32_t node) {
    struct node_estimate *sum = &plan->estimates[node];
    bool takes_least = plan->query.nodes[node].kind == NODE_ALL;
    bool is_first = true;
    FOR_EACH_CHILD(child, &plan->query, node) {
        estimate_node(plan, scan, child);
        const struct node_estimate *part = &plan->estimates[child];
        sum->work += part->work;
        if (takes_least) {
            sum->count = is_first || part->count < sum->count ? part->count : sum->count;
        } else {
            sum->count += part->count;
        }
        is_first = false;
    }
}

static void estimate_node(struct index_plan *plan, struct scan *scan, uint32_t node) {
    plan->estimates[node] = (struct node_estimate){.first_list = plan->lists.count};
    if (scan->is_over) {
        return;
    }
    if (plan->query.nodes[node].kind == NODE_TERMS) {
        estimate_terms(plan, scan, node);
    } else {
        estimate_children(plan, scan, node);
    }
    plan->estimates[node].list_count = plan->lists.count - plan->estimates[node].first_list;
}

/* The share of the points that pass a child of an intersection. */
static double share_of(const struct index_plan *plan, const struct scan *scan, uint32_t node) {
    double share = (double)plan->estimates[node].count / (double)(scan->source->point_count + 1);
    share = fmin(share, 1);
    return plan->query.nodes[node].is_excluded ? 1 - share : share;
}

static bool find_term(void *context, struct slice from, struct slice *term) {
    struct scan *scan = context;
    if (!scan_spend(scan, FETCH_WORK)) {
        return false;
    }
    return scan->source->find_term(scan->source, from, term);
}

void index_plan_make(struct index_plan *plan, struct scan *scan) {
    const struct filter *filter = scan->query->filter;
    struct term_query *query = &plan->query;
    struct slice indexed_fields = scan->source->indexed_fields;
    if (query->capacity > KEPT_ITEMS || plan->lists.capacity > KEPT_ITEMS ||
        plan->array.capacity > KEPT_ITEMS) {
        index_plan_free(plan);
    }
    if (!scan_spend(scan, filter->count * indexed_fields.size / MATCH_BYTES_PER_WORK)) {
        return;
    }
    term_query_build(query, filter, &(struct term_dictionary){indexed_fields, find_term, scan});
    plan->estimates = memory_grow(plan->estimates, &plan->estimate_capacity, query->count,
                                  sizeof *plan->estimates);
    plan->lists.count = 0;
    plan->is_usable = false;
    plan->share = 1;
    plan->work = 0;
    FOR_EACH_CHILD(child, query, 0) {
        estimate_node(plan, scan, child);
        plan->is_usable |= !query->nodes[child].is_excluded;
        plan->share *= query->nodes[child].kind == NODE_OTHERS ? 1 : share_of(plan, scan, child);
        plan->work += plan->estimates[child].work;
    }
}

/* Cursors. */

struct opening {
    struct index_plan *plan;
    struct scan *scan;
    uint64_t hits;
    /* For the list that is being read into the array. */
    uint32_t node;
    bool is_loose;
    size_t most_count;
};

static void push_owned(struct index_plan *plan, struct cursor *cursor) {
    push(&plan->owned, cursor);
    push(&plan->members, cursor);
}

static bool add_to_array(void *context, struct slice term, const struct row *row) {
    struct opening *opening = context;
    struct index_plan *plan = opening->plan;
    enum term_verdict verdict = term_query_judge(&plan->query, opening->node, term);
    if (verdict != TERM_FAILS) {
        posting_array_add(&plan->array, row, opening->is_loose || verdict == TERM_MAY_PASS);
    }
    return scan_spend(opening->scan, ARRAY_POSTING_WORK) && plan->array.count < opening->most_count;
}

/* False if it proves too long. */
static bool read_into_array(struct opening *opening, const struct stored_list *list,
                            bool is_loose) {
    struct posting_array *array = &opening->plan->array;
    struct source *source = opening->scan->source;
    size_t first = array->count;
    struct term_text end;
    opening->node = list->node;
    opening->is_loose = is_loose;
    opening->most_count = first + MOST_GROWTH * list->posting_count + SHORT_LIST_POSTINGS;
    if (scan_spend(opening->scan, FETCH_WORK)) {
        source->each_posting(
            source,
            list->is_bucket ? list->terms
                            : (struct term_range){list->name, term_successor(&end, list->name)},
            add_to_array, opening);
    }
    bool has_fitted = array->count < opening->most_count;
    array->count = has_fitted ? array->count : first;
    return has_fitted;
}

static void open_list(struct opening *opening, const struct stored_list *list, bool is_loose,
                      bool has_many) {
    struct scan *scan = opening->scan;
    bool is_short = list->is_narrow || (has_many && list->posting_count <= SHORT_LIST_POSTINGS);
    if (is_short) {
        bool is_read = read_into_array(opening, list, is_loose);
        if (is_read) {
            return;
        }
    }
    struct list_filter filter = list->filter;
    filter.gives_candidates |= is_loose;
    opening->plan->seek_work += LIST_SEEK_WORK;
    if (scan_spend(scan, SEEK_WORK)) {
        push(&opening->plan->members,
             scan->source->open_list(scan->source, list->name, filter, &scan->work));
    }
}

static void open_intersection(struct opening *opening, uint32_t node, bool is_loose);

/* Pushes cursors, and adds postings to the array, that together hold the node's points. */
static void open_parts(struct opening *opening, uint32_t node, bool is_loose, bool has_many) {
    struct index_plan *plan = opening->plan;
    const struct term_node *item = &plan->query.nodes[node];
    const struct node_estimate *estimate = &plan->estimates[node];
    is_loose |= item->is_loose;
    if (item->kind == NODE_TERMS) {
        for (size_t at = 0; at < estimate->list_count && !opening->scan->is_over; at++) {
            open_list(opening, &plan->lists.items[estimate->first_list + at], is_loose, has_many);
        }
    } else if (item->kind == NODE_ALL && plan->query.nodes[node + 1].end < item->end) {
        open_intersection(opening, node, is_loose);
    } else {
        FOR_EACH_CHILD(child, &plan->query, node) {
            open_parts(opening, child, is_loose, has_many);
        }
    }
}

/* Pushes one cursor. */
static void open_union(struct opening *opening, uint32_t node, bool is_loose) {
    struct index_plan *plan = opening->plan;
    size_t first_member = plan->members.count;
    size_t first_posting = plan->array.count;
    open_parts(opening, node, is_loose, plan->estimates[node].list_count > FEW_LISTS);
    if (plan->array.count > first_posting || plan->members.count == first_member) {
        push_owned(plan, array_cursor_new(&plan->array, first_posting));
    }
    size_t count = plan->members.count - first_member;
    if (count > 1) {
        plan->members.count = first_member;
        push_owned(plan, union_cursor_new(plan->members.items + first_member, count,
                                          &opening->scan->work));
    }
}

/* The required ones first, by rising number of postings. */
static int compare_children(const void *left, const void *right, void *context) {
    const struct index_plan *plan = context;
    uint32_t a = *(const uint32_t *)left;
    uint32_t b = *(const uint32_t *)right;
    uint64_t a_count = plan->estimates[a].count;
    uint64_t b_count = plan->estimates[b].count;
    int order = plan->query.nodes[a].is_excluded - plan->query.nodes[b].is_excluded;
    order = order != 0 ? order : (a_count > b_count) - (a_count < b_count);
    return order != 0 ? order : (a > b) - (a < b);
}

/* Whether a child that does not lead is worth its cursors. */
static bool is_worth_opening(struct opening *opening, uint32_t child, uint32_t leader) {
    struct index_plan *plan = opening->plan;
    const struct term_node *node = &plan->query.nodes[child];
    const struct node_estimate *estimate = &plan->estimates[child];
    /* Where `!=` leads with the other values, only a point with several has an excluded one too. */
    bool is_implied = node->is_excluded && plan->query.nodes[leader].condition == node->condition;
    double share = is_implied ? 1 : share_of(plan, opening->scan, child);
    if (plan->estimates[leader].count * CHECK_WORK < estimate->work ||
        (node->kind == NODE_OTHERS && share > 0.5)) {
        return false;
    }
    double check_work = (double)(opening->hits * CHECKS_PER_HIT * CHECK_WORK);
    bool is_guessed_cheaper = opening->hits > 0 && check_work < (double)estimate->work * share;
    plan->is_thorough &= !is_guessed_cheaper;
    return !is_guessed_cheaper;
}

/* Sorts the children, drops those that are left to the rows, and returns how many remain. */
static size_t choose_children(struct opening *opening, uint32_t node, uint32_t *children,
                              bool *is_loose) {
    struct index_plan *plan = opening->plan;
    size_t count = 0;
    FOR_EACH_CHILD(child, &plan->query, node) {
        children[count++] = child;
    }
    qsort_r(children, count, sizeof *children, compare_children, plan);
    size_t kept = 1;
    for (size_t at = 1; at < count; at++) {
        const struct term_node *child = &plan->query.nodes[children[at]];
        if (child->is_excluded && plan->estimates[children[at]].count == 0) {
            continue;
        }
        if (is_worth_opening(opening, children[at], children[0])) {
            children[kept++] = children[at];
        } else {
            *is_loose |= child->kind != NODE_OTHERS;
        }
    }
    return kept;
}

static void trace_children(const struct opening *opening, const uint32_t *children, size_t count) {
    const struct index_plan *plan = opening->plan;
    for (size_t at = 0; at < count; at++) {
        const struct node_estimate *estimate = &plan->estimates[children[at]];
        const struct term_node *node = &plan->query.nodes[children[at]];
        trace_add_condition(opening->scan->trace, opening->scan->query->filter,
                            (struct trace_condition){.condition = node->condition,
                                                     .is_excluded = node->is_excluded,
                                                     .postings = estimate->count,
                                                     .lists = estimate->list_count});
    }
}

static void open_intersection(struct opening *opening, uint32_t node, bool is_loose) {
    struct index_plan *plan = opening->plan;
    uint32_t *children = memory_resize(NULL, plan->query.nodes[node].end - node, sizeof *children);
    size_t count = choose_children(opening, node, children, &is_loose);
    size_t first = plan->members.count;
    size_t required_count = 0;
    for (size_t at = 0; at < count; at++) {
        open_union(opening, children[at], is_loose && at == 0);
        required_count += !plan->query.nodes[children[at]].is_excluded;
    }
    if (count > 1) {
        plan->members.count = first;
        push_owned(plan, intersection_cursor_new(plan->members.items + first, count, required_count,
                                                 &opening->scan->work));
    }
    if (node == 0 && opening->scan->trace) {
        trace_children(opening, children, count);
    }
    free(children);
}

struct cursor *index_plan_open(struct index_plan *plan, struct scan *scan, uint64_t hits) {
    struct source *source = scan->source;
    free_cursors(plan);
    source->close_lists(source);
    if (scan->trace) {
        trace_clear_conditions(scan->trace);
    }
    plan->members.count = 0;
    plan->is_thorough = true;
    plan->seek_work = 0;
    open_intersection(&(struct opening){plan, scan, .hits = hits}, 0,
                      plan->query.nodes[0].is_loose);
    struct cursor *stored = plan->members.items[0];
    return source->add_recent ? source->add_recent(source, stored, &plan->query) : stored;
}
