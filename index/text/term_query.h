/* A filter as the index sees it: a tree of ranges of terms. A node stands for a set of points that
 * holds all that meet its part of the filter. It may hold more, as when a long word was cut, but
 * never less; such a node is loose, and its points must be checked. */
#pragma once

#include "index/text/filter.h"
#include "index/text/term.h"

enum term_node_kind {
    NODE_TERMS, /* the points posted under any term of a range */
    NODE_ALL,   /* those of every child, without those of the excluded children */
    NODE_ANY,
    /* Stands beside an excluded node, and holds all the points that pass it: every one among the
     * recent rows, and those of any child among the stored. It is never needed, but can lead. */
    NODE_OTHERS,
};

struct term_node {
    enum term_node_kind kind;
    bool is_loose;
    bool is_excluded; /* never loose as well */
    bool is_of_words; /* the query's word_fields apply */
    uint32_t end;     /* its subtree is the nodes before this one; the first child comes next */
    uint32_t condition;
    struct span low;
    struct span high;
};

/* The first node is the root, a NODE_ALL. A zeroed struct is empty. */
struct term_query {
    struct term_node *nodes;
    size_t count;
    size_t capacity;
    struct buffer text;
    struct slice word_fields; /* as fields_include takes it */
};

/* Goes through the children of a node. */
#define FOR_EACH_CHILD(child, query, parent)                                                       \
    for (uint32_t child = (parent) + 1; (child) < (query)->nodes[parent].end;                      \
         (child) = (query)->nodes[child].end)

static inline struct term_range term_query_range(const struct term_query *query, uint32_t node) {
    struct span low = query->nodes[node].low;
    struct span high = query->nodes[node].high;
    return (struct term_range){{query->text.data + low.start, low.size},
                               {query->text.data + high.start, high.size}};
}

/* Whether a term of the node's range counts only if it is of certain fields. */
static inline bool term_query_is_narrowed(const struct term_query *query, uint32_t node) {
    return query->nodes[node].is_of_words && query->word_fields.size > 0;
}

enum term_verdict { TERM_FAILS, TERM_MAY_PASS, TERM_PASSES };

/* What a term of the node's range says of its points. */
static inline enum term_verdict term_query_judge(const struct term_query *query, uint32_t node,
                                                 struct slice term) {
    if (!term_query_is_narrowed(query, node)) {
        return TERM_PASSES;
    }
    if (term.size == TERM_MAX_BYTES) {
        return TERM_MAY_PASS; /* its field may be cut */
    }
    return fields_include(query->word_fields, term_field(term)) ? TERM_PASSES : TERM_FAILS;
}

/* What the translation needs to know of a collection. */
struct term_dictionary {
    struct slice indexed_fields;
    /* The least term at or above `from`. It is also false once the query's budget has run out. */
    bool (*find)(void *context, struct slice from, struct slice *term);
    void *context;
};

void term_query_free(struct term_query *query);

/* Conditions that the index cannot help with are left out, and make the root loose. */
void term_query_build(struct term_query *query, const struct filter *filter,
                      const struct term_dictionary *dictionary);
