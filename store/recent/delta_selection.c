/* A delta has no buckets, which every write would have to pay for. It needs none: its entries are
 * numbered, and the postings of a range of terms lie side by side. So a node becomes a bit set in
 * one pass over them, at about a nanosecond each, and the sets are combined a word at a time. */
#include "store/recent/delta_selection.h"

#include <stdlib.h>

#include "base/memory.h"

enum {
    BITS_PER_WORK = 16,
    SEARCH_WORK = 4,
    /* A child of an intersection with this many times the leader's postings is left to the rows. */
    CHECK_COST_IN_POSTINGS = 64,
};

struct selector {
    const struct delta *delta;
    const struct term_query *query;
    const struct work_meter *meter;
    size_t word_count;
    bool has_candidates;
    struct node_terms {
        uint32_t first; /* of a NODE_TERMS */
        uint32_t end;
        uint32_t leader; /* of a NODE_ALL */
        uint64_t posting_count;
    } * nodes;
};

static void count_node(struct selector *selector, uint32_t node);

static void count_children(struct selector *selector, uint32_t node) {
    const struct term_query *query = selector->query;
    struct node_terms *terms = &selector->nodes[node];
    FOR_EACH_CHILD(child, query, node) {
        count_node(selector, child);
        uint64_t count = selector->nodes[child].posting_count;
        if (query->nodes[node].kind == NODE_ANY) {
            terms->posting_count += count;
        } else if (!query->nodes[child].is_excluded &&
                   (terms->leader == 0 || count < terms->posting_count)) {
            terms->leader = child;
            terms->posting_count = count;
            if (count == 0) {
                return;
            }
        }
    }
}

static void count_node(struct selector *selector, uint32_t node) {
    const struct delta *delta = selector->delta;
    struct node_terms *terms = &selector->nodes[node];
    enum term_node_kind kind = selector->query->nodes[node].kind;
    if (kind == NODE_OTHERS) {
        terms->posting_count = delta->count;
    } else if (kind != NODE_TERMS) {
        count_children(selector, node);
    } else if (work_meter_spend(selector->meter, SEARCH_WORK)) {
        terms->posting_count = delta_find_terms(delta, term_query_range(selector->query, node),
                                                &terms->first, &terms->end);
    }
}

static void add_node(struct selector *selector, uint32_t node, uint64_t *bits);

static void add_postings(const struct delta *delta, uint32_t first_term, uint32_t end_term,
                         uint64_t *bits) {
    const uint32_t *end = delta->postings + delta->terms[end_term].first_posting;
    for (const uint32_t *at = delta->postings + delta->terms[first_term].first_posting; at < end;
         at++) {
        bits[*at / 64] |= UINT64_C(1) << *at % 64;
    }
}

static void add_terms(struct selector *selector, uint32_t node, uint64_t *bits) {
    const struct node_terms *terms = &selector->nodes[node];
    if (!term_query_is_narrowed(selector->query, node)) {
        add_postings(selector->delta, terms->first, terms->end, bits);
        return;
    }
    uint64_t work = 1 + selector->query->word_fields.size / BITS_PER_WORK;
    for (uint32_t term = terms->first; term < terms->end && work_meter_spend(selector->meter, work);
         term++) {
        enum term_verdict verdict =
            term_query_judge(selector->query, node, delta_term(selector->delta, term));
        selector->has_candidates |= verdict == TERM_MAY_PASS;
        if (verdict != TERM_FAILS) {
            add_postings(selector->delta, term, term + 1, bits);
        }
    }
}

static bool is_left_to_rows(const struct selector *selector, uint32_t child, uint32_t leader) {
    return selector->nodes[child].posting_count >
           CHECK_COST_IN_POSTINGS * selector->nodes[leader].posting_count;
}

static void add_intersection(struct selector *selector, uint32_t node, uint64_t *bits) {
    const struct term_query *query = selector->query;
    size_t word_count = selector->word_count;
    uint32_t leader = selector->nodes[node].leader;
    uint64_t *shared = memory_new(2 * word_count, sizeof *shared);
    uint64_t *other = shared + word_count;
    add_node(selector, leader, shared);
    FOR_EACH_CHILD(child, query, node) {
        if (child == leader || query->nodes[child].kind == NODE_OTHERS) {
            continue;
        }
        if (is_left_to_rows(selector, child, leader) ||
            !work_meter_spend(selector->meter, word_count / BITS_PER_WORK)) {
            selector->has_candidates = true;
            continue;
        }
        uint64_t flip = query->nodes[child].is_excluded ? UINT64_MAX : 0;
        memset(other, 0, word_count * sizeof *other);
        add_node(selector, child, other);
        for (size_t at = 0; at < word_count; at++) {
            shared[at] &= other[at] ^ flip;
        }
    }
    for (size_t at = 0; at < word_count; at++) {
        bits[at] |= shared[at];
    }
    free(shared);
}

static bool has_one_child(const struct term_query *query, uint32_t node) {
    return query->nodes[node + 1].end == query->nodes[node].end;
}

static void add_node(struct selector *selector, uint32_t node, uint64_t *bits) {
    const struct term_node *item = &selector->query->nodes[node];
    uint64_t posting_count = selector->nodes[node].posting_count;
    if (posting_count == 0) {
        return;
    }
    selector->has_candidates |= item->is_loose;
    if (item->kind == NODE_OTHERS) {
        memcpy(bits, selector->delta->row_bits, selector->word_count * sizeof *bits);
    } else if (item->kind == NODE_TERMS) {
        if (work_meter_spend(selector->meter, posting_count / BITS_PER_WORK)) {
            add_terms(selector, node, bits);
        }
    } else if (item->kind == NODE_ALL && !has_one_child(selector->query, node)) {
        add_intersection(selector, node, bits);
    } else {
        FOR_EACH_CHILD(child, selector->query, node) {
            add_node(selector, child, bits);
        }
    }
}

/* The only child with postings, of a node that needs no other; or 0. */
static uint32_t deciding_child(const struct selector *selector, uint32_t node) {
    const struct term_query *query = selector->query;
    if (query->nodes[node].kind == NODE_ALL) {
        return has_one_child(query, node) ? node + 1 : 0;
    }
    FOR_EACH_CHILD(child, query, node) {
        if (query->nodes[node].kind == NODE_ANY &&
            selector->nodes[child].posting_count == selector->nodes[node].posting_count) {
            return child;
        }
    }
    return 0;
}

/* The usual query is one term, whose postings serve as they are. */
static bool select_one_term(const struct selector *selector, struct delta_selection *selection) {
    const struct term_query *query = selector->query;
    const struct delta *delta = selector->delta;
    uint32_t node = 0;
    bool is_loose = query->nodes[0].is_loose;
    for (uint32_t child; (child = deciding_child(selector, node)) != 0; node = child) {
        is_loose |= query->nodes[child].is_loose;
    }
    const struct node_terms *terms = &selector->nodes[node];
    if (query->nodes[node].kind != NODE_TERMS || terms->end != terms->first + 1 ||
        term_query_judge(query, node, delta_term(delta, terms->first)) != TERM_PASSES) {
        return false;
    }
    *selection =
        (struct delta_selection){delta->postings + delta->terms[terms->first].first_posting,
                                 (uint32_t)terms->posting_count, is_loose, NULL};
    return true;
}

static struct delta_selection select_by_bits(struct selector *selector) {
    uint64_t *bits = memory_new(selector->word_count, sizeof *bits);
    add_node(selector, 0, bits);
    uint64_t most = selector->nodes[0].posting_count;
    uint32_t *entries = memory_resize(
        NULL, most < selector->delta->count ? most : selector->delta->count, sizeof *entries);
    uint32_t count = 0;
    for (size_t at = 0; at < selector->word_count; at++) {
        for (uint64_t word = bits[at]; word != 0; word &= word - 1) {
            entries[count++] = (uint32_t)(64 * at) + (uint32_t)__builtin_ctzll(word);
        }
    }
    free(bits);
    work_meter_spend(selector->meter, (count + selector->word_count) / BITS_PER_WORK);
    return (struct delta_selection){entries, count, selector->has_candidates, entries};
}

struct delta_selection delta_select(const struct delta *delta, const struct term_query *query,
                                    const struct work_meter *meter) {
    struct selector selector = {delta, query, meter, (delta->count + 63) / 64,
                                .nodes = memory_new(query->count, sizeof *selector.nodes)};
    struct delta_selection selection = {0};
    count_node(&selector, 0);
    if (selector.nodes[0].posting_count > 0 && !select_one_term(&selector, &selection)) {
        selection = select_by_bits(&selector);
    }
    free(selector.nodes);
    return selection;
}
