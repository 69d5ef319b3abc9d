#include "index/text/bucket.h"

/* The changes (4) and the last bin's number (1). Then for each bin the postings in it and before it
 * (4), and where its lower bound ends in the text that follows (2). */
enum { HEAD_BYTES = 5, BIN_BYTES = 6 };

static size_t end_of_start(const struct bucket *bucket, size_t bin) {
    const uint8_t *bytes = (const uint8_t *)bucket->bins + bin * BIN_BYTES + 4;
    return (size_t)bytes[0] << 8 | bytes[1];
}

/* Damaged offsets give wrong text, but never bytes outside the description. */
static struct slice start_of(const struct bucket *bucket, unsigned bin) {
    struct slice text = slice_head(bucket->bin_starts, end_of_start(bucket, bin));
    size_t start = bin > 0 ? end_of_start(bucket, bin - 1) : 0;
    return slice_after(text, start < text.size ? start : text.size);
}

bool bucket_view(struct slice bytes, struct bucket *bucket) {
    if (bytes.size < HEAD_BYTES) {
        return false;
    }
    bucket->description = bytes;
    bucket->change_count = be32_read(bytes.data);
    bucket->bin_count = 1U + (uint8_t)bytes.data[4];
    size_t table_bytes = HEAD_BYTES + (size_t)bucket->bin_count * BIN_BYTES;
    if (bytes.size < table_bytes) {
        return false;
    }
    bucket->bins = bytes.data + HEAD_BYTES;
    bucket->bin_starts = slice_after(bytes, table_bytes);
    bucket->terms.low = start_of(bucket, 0);
    return bucket->terms.low.size > 0 && bucket->terms.low.size <= TERM_BOUND_MAX_BYTES;
}

bool bucket_is_in_order(const struct bucket *bucket) {
    for (unsigned bin = 1; bin < bucket->bin_count; bin++) {
        if (slice_compare(start_of(bucket, bin - 1), start_of(bucket, bin)) >= 0) {
            return false;
        }
    }
    return true;
}

uint8_t bucket_bin_of(const struct bucket *bucket, struct slice term) {
    unsigned low = 0;
    for (unsigned high = bucket->bin_count; high - low > 1;) {
        unsigned middle = (low + high) / 2;
        if (slice_compare(start_of(bucket, middle), term) <= 0) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return (uint8_t)low;
}

struct bin_range bucket_bins_of(const struct bucket *bucket, struct term_range terms) {
    struct bin_range bins = BIN_RANGE_ALL;
    if (slice_compare(terms.low, bucket->terms.low) > 0) {
        bins.first = bucket_bin_of(bucket, terms.low);
        bins.has_others_in_first = !slice_equal(start_of(bucket, bins.first), terms.low);
    }
    if (slice_compare(terms.high, bucket->terms.high) < 0) {
        bins.last = bucket_bin_of(bucket, terms.high);
        bins.has_others_in_last =
            bins.last <= bins.first || !slice_equal(start_of(bucket, bins.last), terms.high);
        bins.last -= !bins.has_others_in_last;
    }
    return bins;
}

bool bucket_bin_has_one_term(const struct bucket *bucket, unsigned bin, struct term_range *terms) {
    if (bin + 1 >= bucket->bin_count) {
        return false;
    }
    *terms = (struct term_range){start_of(bucket, bin), start_of(bucket, bin + 1)};
    return term_range_is_one_term(*terms);
}

uint32_t bucket_posting_count(const struct bucket *bucket, struct bin_range bins) {
    size_t last = bins.last < bucket->bin_count ? bins.last : bucket->bin_count - 1;
    size_t first = bins.first;
    return be32_read(bucket->bins + last * BIN_BYTES) -
           (first > 0 ? be32_read(bucket->bins + (first - 1) * BIN_BYTES) : 0);
}

void bucket_builder_free(struct bucket_builder *builder) {
    buffer_free(&builder->bins);
    buffer_free(&builder->bin_starts);
}

/* A term that has a bin to itself cuts the bin before it short, so shares grow as bins run out. */
static uint64_t share_of_next_bin(const struct bucket_builder *builder) {
    uint64_t expected = builder->expected_count;
    uint64_t left = expected > builder->posting_count ? expected - builder->posting_count : 0;
    uint64_t share = left / (BUCKET_MOST_BINS - builder->bin_count);
    uint64_t even_share = expected / BUCKET_MOST_BINS + 1;
    return share > even_share ? share : even_share;
}

static void begin_bin(struct bucket_builder *builder, struct slice start) {
    if (builder->bin_count == BUCKET_MOST_BINS ||
        slice_equal(start, slice_after(buffer_slice(&builder->bin_starts), builder->last_start))) {
        return;
    }
    builder->last_start = builder->bin_starts.size;
    buffer_append(&builder->bin_starts, start);
    buffer_append_be32(&builder->bins, builder->posting_count);
    buffer_append_byte(&builder->bins, (char)(builder->bin_starts.size >> 8));
    buffer_append_byte(&builder->bins, (char)builder->bin_starts.size);
    builder->bin_share = share_of_next_bin(builder);
    builder->bin_count++;
    builder->postings_in_bin = 0;
}

void bucket_builder_begin(struct bucket_builder *builder, struct slice low,
                          uint64_t posting_count) {
    builder->expected_count = posting_count;
    builder->posting_count = 0;
    builder->bin_count = 0;
    builder->last_start = 0;
    builder->bins.size = 0;
    builder->bin_starts.size = 0;
    begin_bin(builder, low);
}

uint8_t bucket_builder_add(struct bucket_builder *builder, struct slice term,
                           uint32_t posting_count) {
    bool stands_alone = posting_count >= 2 * builder->bin_share;
    if (builder->postings_in_bin >= builder->bin_share || stands_alone) {
        begin_bin(builder, term);
    }
    uint8_t bin = (uint8_t)(builder->bin_count - 1);
    builder->postings_in_bin += posting_count;
    builder->posting_count += posting_count;
    be32_write(builder->bins.data + builder->bins.size - BIN_BYTES, builder->posting_count);
    if (stands_alone) {
        struct term_text successor;
        begin_bin(builder, term_successor(&successor, term));
    }
    return bin;
}

void bucket_builder_finish(struct bucket_builder *builder, struct buffer *description) {
    description->size = 0;
    buffer_append_be32(description, 0);
    buffer_append_byte(description, (char)(builder->bin_count - 1));
    buffer_append(description, buffer_slice(&builder->bins));
    buffer_append(description, buffer_slice(&builder->bin_starts));
}
