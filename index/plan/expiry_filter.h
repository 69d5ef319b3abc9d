/* Tells which postings certainly belong to live points, without fetching the points. */
#pragma once

#include "index/source.h"

/* A Bloom filter of the expired points. A zeroed struct is ready for expiry_filter_reset. */
struct expiry_filter {
    uint64_t *words;
    size_t capacity;
    size_t word_count; /* a power of two, and the most points that the last load would take */
    bool is_loaded;
    size_t rows_until_load;
};

void expiry_filter_free(struct expiry_filter *filter);

/* Before each query. */
void expiry_filter_reset(struct expiry_filter *filter);

/* False if the point must be fetched to know. Adds to *work what reading expired points costs. */
bool expiry_filter_proves_live(struct expiry_filter *filter, struct source *source, int64_t now_ms,
                               const struct row *posting, uint64_t *work);
