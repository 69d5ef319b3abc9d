#include "index/plan/term_lookup.h"

#include "base/memory.h"
#include "index/text/match.h"

enum {
    /* A range of so few terms is read from their own lists, whatever bucket they are in. */
    FEW_TERMS = 3,
    /* In a bucket's list, a range of so few bins is a small share, and mostly mere candidates. */
    FEW_BINS = 3,
    TERM_WORK = 6,
    /* A cursor costs about as much as reading so many postings into memory. */
    POSTINGS_PER_CURSOR = 96,
};

struct lookup {
    struct stored_lists *lists;
    struct scan *scan;
    const struct term_query *query;
    uint32_t node;
    struct slice high;
    size_t most_count; /* of the lists */
    bool is_cut_short;
};

static void add_list(struct stored_lists *lists, struct stored_list list) {
    lists->items = memory_grow(lists->items, &lists->capacity, lists->count + 1, sizeof list);
    lists->items[lists->count++] = list;
}

static bool spend_on_term(struct lookup *lookup) {
    return scan_spend(lookup->scan,
                      TERM_WORK + lookup->query->word_fields.size / MATCH_BYTES_PER_WORK);
}

static bool add_term(void *context, struct slice term, uint32_t posting_count) {
    struct lookup *lookup = context;
    enum term_verdict verdict = term_query_judge(lookup->query, lookup->node, term);
    lookup->is_cut_short = lookup->lists->count == lookup->most_count;
    if (verdict == TERM_FAILS) {
        lookup->most_count -= lookup->most_count > lookup->lists->count;
    } else if (!lookup->is_cut_short) {
        add_list(lookup->lists, (struct stored_list){term,
                                                     {BIN_RANGE_ALL, verdict == TERM_MAY_PASS},
                                                     lookup->node,
                                                     .posting_count = posting_count});
    }
    return spend_on_term(lookup) && !lookup->is_cut_short &&
           !term_range_is_one_term((struct term_range){term, lookup->high});
}

/* Adds nothing, and returns false, if there are more than `most`. */
static bool add_terms(struct lookup *lookup, struct term_range terms, size_t most) {
    struct source *source = lookup->scan->source;
    lookup->high = terms.high;
    size_t first = lookup->lists->count;
    lookup->most_count = first + most;
    lookup->is_cut_short = false;
    if (slice_compare(terms.low, terms.high) < 0 && scan_spend(lookup->scan, FETCH_WORK)) {
        source->each_term(source, terms, add_term, lookup);
    }
    lookup->lists->count = lookup->is_cut_short ? first : lookup->lists->count;
    return !lookup->is_cut_short;
}

static void add_bins(struct lookup *lookup, const struct bucket *bucket, struct term_range terms) {
    if (slice_compare(terms.low, terms.high) >= 0) {
        return;
    }
    struct bin_range bins = bucket_bins_of(bucket, terms);
    uint32_t posting_count = bucket_posting_count(bucket, bins);
    uint32_t bin_share = bucket_posting_count(bucket, BIN_RANGE_ALL) / BUCKET_MOST_BINS + 1;
    bool is_narrow = posting_count <= FEW_BINS * bin_share;
    if (is_narrow && posting_count > POSTINGS_PER_CURSOR) {
        bool has_few_terms = add_terms(lookup, terms, posting_count / POSTINGS_PER_CURSOR);
        if (has_few_terms) {
            return;
        }
    }
    add_list(lookup->lists,
             (struct stored_list){bucket->list,
                                  {bins, term_query_is_narrowed(lookup->query, lookup->node)},
                                  lookup->node,
                                  posting_count,
                                  .is_bucket = true,
                                  .is_narrow = is_narrow,
                                  .terms = terms});
}

/* A bucket's postings do not say which field they are of, so a common word of a field that is not
 * asked for would flood the search with candidates. Such a word has a bin to itself, which is left
 * out. */
static void add_bucket(struct lookup *lookup, const struct bucket *bucket,
                       struct term_range terms) {
    struct bin_range bins = bucket_bins_of(bucket, terms);
    bool is_narrowed = term_query_is_narrowed(lookup->query, lookup->node);
    for (unsigned bin = bins.first; is_narrowed && bin <= bins.last; bin++) {
        struct term_range lone;
        if (bucket_bin_has_one_term(bucket, bin, &lone) && spend_on_term(lookup) &&
            term_query_judge(lookup->query, lookup->node, lone.low) == TERM_FAILS) {
            add_bins(lookup, bucket, (struct term_range){terms.low, lone.low});
            terms.low = lone.high;
        }
    }
    add_bins(lookup, bucket, terms);
}

static struct slice lesser(struct slice a, struct slice b) {
    return slice_compare(a, b) < 0 ? a : b;
}

static void add_buckets_and_gaps(struct lookup *lookup, struct term_range terms) {
    struct source *source = lookup->scan->source;
    struct bucket bucket;
    while (slice_compare(terms.low, terms.high) < 0 && scan_spend(lookup->scan, FETCH_WORK) &&
           source->find_bucket(source, terms.low, &bucket) &&
           slice_compare(bucket.terms.low, terms.high) < 0) {
        if (slice_compare(terms.low, bucket.terms.low) < 0) {
            add_terms(lookup, (struct term_range){terms.low, bucket.terms.low}, UINT32_MAX);
            terms.low = bucket.terms.low;
        }
        add_bucket(lookup, &bucket,
                   (struct term_range){terms.low, lesser(terms.high, bucket.terms.high)});
        terms.low = bucket.terms.high;
    }
    add_terms(lookup, terms, UINT32_MAX);
}

void term_lookup(struct stored_lists *lists, struct scan *scan, const struct term_query *query,
                 uint32_t node) {
    enum { MOST_FIELDS_OF_A_WORD = 64 };
    struct lookup lookup = {lists, scan, query, .node = node};
    struct term_range terms = term_query_range(query, node);
    /* A bucket's postings do not say which field they are of. */
    bool is_one_word = terms.low.data[terms.low.size - 1] == TERM_SEPARATOR;
    bool prefers_terms = is_one_word && term_query_is_narrowed(query, node);
    if (!add_terms(&lookup, terms, prefers_terms ? MOST_FIELDS_OF_A_WORD : FEW_TERMS)) {
        add_buckets_and_gaps(&lookup, terms);
    }
}
