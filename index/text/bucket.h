/* A range of thousands of terms cannot be read as a union of their lists. So neighbouring terms of
 * a family are grouped in buckets, and a bucket has one more list, of all their postings. It is
 * divided into bins of about equal numbers of postings, as an equi-depth histogram is, and each
 * posting in that list carries the number of its bin. Any range is then a few buckets, of which the
 * first and the last are filtered by bin. Only in the two bins at its ends can a posting be
 * outside.
 *
 * A term with very many postings is in no bucket, and neither are a few terms between such. */
#pragma once

#include "base/buffer.h"
#include "index/text/term.h"

enum { BUCKET_MOST_BINS = 256 };

/* A view of a bucket's description. */
struct bucket {
    struct slice list; /* the name of its list, for open_postings */
    struct term_range terms;
    struct slice description;
    uint32_t change_count; /* postings put or deleted since the bins were counted */
    unsigned bin_count;
    const char *bins;
    struct slice bin_starts;
};

/* Bins `first` to `last` hold all the postings of some terms, and perhaps others in those two. */
struct bin_range {
    uint8_t first;
    uint8_t last;
    bool has_others_in_first;
    bool has_others_in_last;
};

#define BIN_RANGE_ALL ((struct bin_range){0, BUCKET_MOST_BINS - 1, false, false})

/* Fills in all but `list` and `terms.high`. False if the bytes are damaged. */
bool bucket_view(struct slice bytes, struct bucket *bucket);

/* Whether the bins are, which only damage can undo. */
bool bucket_is_in_order(const struct bucket *bucket);

/* The bin of a term of the bucket. */
uint8_t bucket_bin_of(const struct bucket *bucket, struct slice term);

/* The terms must meet those of the bucket. */
struct bin_range bucket_bins_of(const struct bucket *bucket, struct term_range terms);

/* Whether the bin can hold only the term `terms->low`, as that of a common term can. */
bool bucket_bin_has_one_term(const struct bucket *bucket, unsigned bin, struct term_range *terms);

/* As they were last counted. */
uint32_t bucket_posting_count(const struct bucket *bucket, struct bin_range bins);

/* Makes a description from the bucket's terms, in order. A zeroed struct is ready for begin. */
struct bucket_builder {
    uint64_t expected_count; /* of postings */
    uint64_t bin_share;
    uint32_t posting_count;
    uint32_t postings_in_bin;
    unsigned bin_count;
    size_t last_start; /* in `bin_starts` */
    struct buffer bins;
    struct buffer bin_starts;
};

void bucket_builder_free(struct bucket_builder *builder);
void bucket_builder_begin(struct bucket_builder *builder, struct slice low, uint64_t posting_count);

/* Returns the term's bin. */
uint8_t bucket_builder_add(struct bucket_builder *builder, struct slice term,
                           uint32_t posting_count);
void bucket_builder_finish(struct bucket_builder *builder, struct buffer *description);

/* In a description. */
static inline void bucket_write_change_count(char *description, uint32_t change_count) {
    be32_write(description, change_count);
}
