/* Buckets are never split or rebalanced in place. Their bounds and bins stay as they were counted,
 * and a new term joins the bin in which it sorts. Once a quarter as many postings have changed as a
 * bucket had, it is stale: it is deleted, and the gap is grouped afresh from the terms' own lists.
 * So bins stay about even under any drift of the values, and each change pays for at most four
 * postings written in sequence. A bucket is deleted or written within one commit. */
#include "store/postings/buckets.h"

#include <math.h>

enum {
    /* A wide range costs a cursor for each bucket, and a narrow one at worst a scan of one bucket.
     * Postings of this many times the root of the number of points make the two about equal. */
    POSTINGS_PER_ROOT = 112,
    /* A bucket is sorted in memory, and can come out half as large again as it was meant to. */
    SORT_BYTES_PER_POSTING = 128,
    /* A term with a quarter of a bucket, or one point in this many, is read well enough alone. */
    LARGE_TERM_SHARE = 16,
    /* Fewer are read well enough one by one. */
    LEAST_TERMS = 4,
    LEAST_POSTINGS = 64,
    STALE_SHARE = 4,
};

static bool is_stale(const struct bucket *bucket, uint64_t change_count) {
    return change_count * STALE_SHARE > bucket_posting_count(bucket, BIN_RANGE_ALL);
}

struct grouping {
    struct upkeep *upkeep;
    enum list_mode mode;
    uint64_t bucket_postings;
    uint64_t large_term_postings;
    struct term_text from; /* the terms below it have been dealt with */
    struct bucket_builder builder;
    struct sort_run postings; /* Z and id, and the number of the term */
    struct buffer bins;       /* of each term */
    struct buffer description;
};

static bool scan_from(struct list_scan *scan, const struct grouping *grouping, struct slice end) {
    const struct list_writer *writer = &grouping->upkeep->writer;
    return list_scan_begin(scan, writer->txn, writer->number,
                           (struct term_range){term_text_slice(&grouping->from), end});
}

/* Takes whole terms from `from` on, until they have `wanted` postings, and moves `from` on. */
static void collect(struct grouping *grouping, struct slice end, uint64_t wanted) {
    struct list_scan scan;
    bool has_row = scan_from(&scan, grouping, end);
    sort_run_clear(&grouping->postings);
    grouping->bins.size = 0;
    for (bool is_full = false; has_row && !is_full; has_row = list_scan_next_row(&scan)) {
        for (uint32_t at = 0; at < scan.row.block.count; at++) {
            struct key key;
            key.size = 0;
            key_append_row_key(&key, block_z(&scan.row.block, at), block_id(&scan.row.block, at));
            sort_run_add_number(&grouping->postings, key_slice(&key),
                                (uint32_t)grouping->bins.size);
        }
        if (scan.row.kind == LIST_ROW_LAST) {
            uint8_t bin = bucket_builder_add(&grouping->builder, scan.name, scan.row.posting_count);
            buffer_append_byte(&grouping->bins, (char)bin);
            is_full = grouping->postings.count >= wanted;
        }
    }
    buffer_append_byte(&grouping->bins, 0); /* for a damaged list without a last row */
    term_text_set(&grouping->from, has_row ? scan.name : end);
}

static struct posting posting_of(struct slice key, uint8_t bin) {
    return (struct posting){be64_read(key.data), slice_after(key, sizeof(uint64_t)), bin};
}

static void put_description(struct list_writer *writer, struct slice list, struct slice description,
                            enum list_mode mode) {
    struct key key;
    key_of_list(&key, writer->number, list, LIST_BLOCK_MARK);
    if (mode == LIST_APPEND) {
        txn_append(writer->txn, TABLE_TERMS, key_slice(&key), description);
    } else {
        txn_put(writer->txn, TABLE_TERMS, key_slice(&key), description);
    }
    writer->written_bytes += description.size;
}

/* The sort is stable and the terms came in order, so the bins of one point rise. */
static void write_bucket(struct grouping *grouping) {
    struct list_writer *writer = &grouping->upkeep->writer;
    struct key list = {0};
    key_append(&list, BUCKET_LIST_MARK);
    key_append(&list, term_text_slice(&grouping->from));
    bucket_builder_finish(&grouping->builder, &grouping->description);
    put_description(writer, key_slice(&list), buffer_slice(&grouping->description), grouping->mode);
    sort_run_sort(&grouping->postings);
    list_writer_begin(writer, key_slice(&list), grouping->mode);
    struct posting last = {0};
    for (size_t at = 0; at < grouping->postings.count; at++) {
        uint32_t term;
        struct slice key = sort_run_number(&grouping->postings, at, &term);
        struct posting posting = posting_of(key, (uint8_t)grouping->bins.data[term]);
        if (posting_compare(posting, last) != 0) {
            list_writer_put(writer, posting);
        }
        last = posting;
    }
    list_writer_end(writer);
}

/* Divides the terms up to `end`, which have that many postings, evenly among buckets. */
static void group_run(struct grouping *grouping, struct slice end, uint64_t posting_count) {
    while (slice_compare(term_text_slice(&grouping->from), end) < 0) {
        uint64_t bucket_count =
            (posting_count + grouping->bucket_postings / 2) / grouping->bucket_postings;
        uint64_t share = bucket_count > 1 ? posting_count / bucket_count : posting_count;
        bucket_builder_begin(&grouping->builder, term_text_slice(&grouping->from), share);
        collect(grouping, end, bucket_count > 1 ? share : UINT64_MAX);
        write_bucket(grouping);
        posting_count -=
            grouping->postings.count < posting_count ? grouping->postings.count : posting_count;
        upkeep_checkpoint(grouping->upkeep);
    }
}

/* Groups each run of small terms between `from` and `end`. */
static void group_gap(struct grouping *grouping, struct slice end) {
    for (bool has_large_term = true; has_large_term;) {
        struct list_scan scan;
        uint64_t term_count = 0;
        uint64_t posting_count = 0;
        has_large_term = false;
        for (bool has_row = scan_from(&scan, grouping, end);
             has_row && list_scan_to_last_row(&scan); has_row = list_scan_next_row(&scan)) {
            has_large_term = scan.row.posting_count >= grouping->large_term_postings;
            if (has_large_term) {
                break;
            }
            term_count++;
            posting_count += scan.row.posting_count;
        }
        struct term_text run_end;
        term_text_set(&run_end, has_large_term ? scan.name : end);
        if (term_count >= LEAST_TERMS && posting_count >= LEAST_POSTINGS) {
            group_run(grouping, term_text_slice(&run_end), posting_count);
        }
        term_successor(&grouping->from, term_text_slice(&run_end));
    }
}

static void delete_bucket(struct upkeep *upkeep, const struct bucket *bucket) {
    struct list_writer *writer = &upkeep->writer;
    struct key list = {0};
    key_append(&list, bucket->list);
    while (list_delete_row(writer->txn, writer->number, key_slice(&list))) {
    }
    upkeep_checkpoint(upkeep);
}

static void group_family(struct grouping *grouping, struct term_range family) {
    struct list_writer *writer = &grouping->upkeep->writer;
    term_text_set(&grouping->from, family.low);
    for (bool has_bucket = true; has_bucket && !writer->txn->has_failed;) {
        struct bucket bucket;
        has_bucket = list_find_bucket(writer->txn, writer->number, term_text_slice(&grouping->from),
                                      &bucket) &&
                     slice_compare(bucket.terms.low, family.high) < 0;
        if (has_bucket && is_stale(&bucket, bucket.change_count)) {
            delete_bucket(grouping->upkeep, &bucket);
            continue;
        }
        struct term_text gap_end;
        struct term_text bucket_end;
        term_text_set(&gap_end, has_bucket ? bucket.terms.low : family.high);
        term_text_set(&bucket_end, has_bucket ? bucket.terms.high : family.high);
        group_gap(grouping, term_text_slice(&gap_end));
        grouping->from = bucket_end;
    }
}

void buckets_renew_family(struct upkeep *upkeep, struct slice term, enum list_mode mode) {
    size_t most = upkeep->writer.txn->store->limits.sort_bytes / SORT_BYTES_PER_POSTING + 1;
    double size = fmin(POSTINGS_PER_ROOT * sqrt((double)upkeep->point_count + 1), (double)most);
    double large = fmin(size / 4, (double)upkeep->point_count / LARGE_TERM_SHARE);
    struct grouping grouping = {upkeep, mode, (uint64_t)size,
                                .large_term_postings = (uint64_t)fmax(large, LEAST_POSTINGS)};
    struct term_text copy;
    struct term_text end;
    group_family(&grouping, term_family(term_text_set(&copy, term), &end));
    bucket_builder_free(&grouping.builder);
    sort_run_free(&grouping.postings);
    buffer_free(&grouping.bins);
    buffer_free(&grouping.description);
}

void buckets_renew_all(struct upkeep *upkeep, enum list_mode mode) {
    struct term_text from = {0};
    struct list_scan scan;
    while (list_scan_begin(&scan, upkeep->writer.txn, upkeep->writer.number,
                           (struct term_range){term_text_slice(&from), TERM_END})) {
        struct term_text term;
        struct term_text end;
        term_text_set(&from, term_family(term_text_set(&term, scan.name), &end).high);
        buckets_renew_family(upkeep, term_text_slice(&term), mode);
    }
}

/* A change's number is its bin, doubled, plus 1 for a put. Of equal postings a put wins. */
static void apply_changes(struct bucket_patch *patch) {
    struct list_writer *writer = &patch->upkeep->writer;
    struct sort_run *changes = &patch->changes;
    sort_run_sort(changes);
    list_writer_begin(writer, key_slice(&patch->list), LIST_CHANGE);
    for (size_t at = 0; at < changes->count;) {
        uint32_t first;
        struct slice key = sort_run_number(changes, at++, &first);
        uint32_t is_put = first % 2;
        for (uint32_t other;
             at < changes->count && slice_equal(sort_run_number(changes, at, &other), key) &&
             other / 2 == first / 2;
             at++) {
            is_put |= other % 2;
        }
        if (is_put) {
            list_writer_put(writer, posting_of(key, (uint8_t)(first / 2)));
        } else {
            list_writer_delete(writer, posting_of(key, (uint8_t)(first / 2)));
        }
    }
    list_writer_end(writer);
}

static void leave_bucket(struct bucket_patch *patch) {
    if (!patch->has_bucket || patch->change_count == patch->bucket.change_count) {
        return;
    }
    if (!is_stale(&patch->bucket, patch->change_count)) {
        apply_changes(patch);
    }
    sort_run_clear(&patch->changes);
    bucket_write_change_count(patch->description.data, patch->change_count < UINT32_MAX
                                                           ? (uint32_t)patch->change_count
                                                           : UINT32_MAX);
    put_description(&patch->upkeep->writer, key_slice(&patch->list),
                    buffer_slice(&patch->description), LIST_CHANGE);
    upkeep_checkpoint(patch->upkeep);
}

/* The description is copied, since it must outlast writes. */
static void turn_to_bucket(struct bucket_patch *patch, struct slice term) {
    const struct list_writer *writer = &patch->upkeep->writer;
    struct bucket *bucket = &patch->bucket;
    patch->has_bucket = list_find_bucket(writer->txn, writer->number, term, bucket);
    term_text_set(&patch->end, patch->has_bucket ? bucket->terms.high : TERM_END);
    if (patch->has_bucket) {
        patch->list.size = 0;
        key_append(&patch->list, bucket->list);
        buffer_set(&patch->description, bucket->description);
        bucket_view(buffer_slice(&patch->description), bucket);
        patch->change_count = bucket->change_count;
    }
}

void bucket_patch_begin_term(struct bucket_patch *patch, struct slice term) {
    if (slice_compare(term, term_text_slice(&patch->family_end)) >= 0) {
        struct term_text end;
        term_text_set(&patch->family_end, term_family(term, &end).high);
        buffer_append_byte(&patch->families, (char)term.size);
        buffer_append(&patch->families, term);
    }
    if (slice_compare(term, term_text_slice(&patch->end)) >= 0) {
        leave_bucket(patch);
        turn_to_bucket(patch, term);
    }
    patch->is_in_bucket = patch->has_bucket && slice_compare(term, patch->bucket.terms.low) >= 0;
    patch->bin = patch->is_in_bucket ? bucket_bin_of(&patch->bucket, term) : 0;
}

void bucket_patch_add(struct bucket_patch *patch, struct slice key, bool is_put) {
    patch->change_count += patch->is_in_bucket;
    if (patch->is_in_bucket && !is_stale(&patch->bucket, patch->change_count)) {
        sort_run_add_number(&patch->changes, key, 2U * patch->bin + is_put);
    }
}

void bucket_patch_end(struct bucket_patch *patch) {
    leave_bucket(patch);
    sort_run_free(&patch->changes);
    buffer_free(&patch->description);
    for (struct slice rest = buffer_slice(&patch->families); rest.size > 0;) {
        struct slice term = {rest.data + 1, (uint8_t)rest.data[0]};
        buckets_renew_family(patch->upkeep, term, LIST_CREATE);
        upkeep_checkpoint(patch->upkeep);
        rest = slice_after(rest, 1 + term.size);
    }
    buffer_free(&patch->families);
}
