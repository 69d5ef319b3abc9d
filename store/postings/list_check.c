#include "store/postings/list_check.h"

#include "base/sort_run.h"

struct list_checker {
    struct txn *txn;
    uint32_t number;
    struct overlay *merging;
    struct list_check result;
    struct sort_run expected; /* of a bucket: Z and id, and the bin */
};

static bool is_merging(struct list_checker *checker, struct posting posting) {
    return overlay_hides(checker->merging, checker->merging->count,
                         (struct row){.z = posting.z, .id = posting.id});
}

/* Reads the list that the scan has come to, and returns its postings that are not merging. */
static uint64_t check_list(struct list_checker *checker, struct list_scan *scan, bool *has_row) {
    struct slice name = scan->name;
    struct posting last = {0};
    uint64_t length = 0;
    uint64_t settled_count = 0;
    bool has_length = false;
    for (; *has_row && slice_equal(scan->name, name); *has_row = list_scan_next_row(scan)) {
        const struct list_row *row = &scan->row;
        for (uint32_t at = 0; at < row->block.count; at++) {
            struct posting posting = block_posting(&row->block, at);
            checker->result.has_misplaced_posting |= posting_compare(posting, last) <= 0;
            settled_count += !is_merging(checker, posting);
            last = posting;
        }
        length += row->block.count;
        if (row->kind == LIST_ROW_BLOCK) {
            struct posting bound = {row->bound.z, row->bound.id, UINT8_MAX};
            checker->result.has_misplaced_posting |= posting_compare(last, bound) > 0;
            last = bound;
        }
        has_length = row->kind == LIST_ROW_LAST && row->posting_count == length;
    }
    checker->result.has_wrong_length |= !has_length;
    return settled_count;
}

static bool is_read(struct list_checker *checker, struct slice name) {
    struct term_text term;
    return name.data[0] != TERM_LACK ||
           list_get_length(checker->txn, checker->number,
                           term_of_field(&term, TERM_TRACKED, term_field(name)), &(uint32_t){0});
}

static void check_terms(struct list_checker *checker) {
    struct term_range terms = {SLICE(""), BUCKET_LIST_MARK};
    struct list_scan scan;
    for (bool has_row = list_scan_begin(&scan, checker->txn, checker->number, terms); has_row;) {
        struct slice name = scan.name;
        uint64_t count = check_list(checker, &scan, &has_row);
        checker->result.has_misplaced_posting |= slice_compare(name, TERM_END) >= 0;
        checker->result.posting_count += is_read(checker, name) ? count : 0;
        if (has_row && name.data[0] == TERM_LACK) { /* that lookup has moved the cursor */
            terms.low = scan.name;
            has_row = list_scan_begin(&scan, checker->txn, checker->number, terms);
        }
    }
}

static void collect_expected(struct list_checker *checker, const struct bucket *bucket) {
    struct list_scan scan;
    sort_run_clear(&checker->expected);
    for (bool has_row = list_scan_begin(&scan, checker->txn, checker->number, bucket->terms);
         has_row; has_row = list_scan_next_row(&scan)) {
        uint8_t bin = bucket_bin_of(bucket, scan.name);
        for (uint32_t at = 0; at < scan.row.block.count; at++) {
            struct posting posting = block_posting(&scan.row.block, at);
            struct key key;
            key.size = 0;
            key_append_row_key(&key, posting.z, posting.id);
            if (!is_merging(checker, posting)) {
                sort_run_add_number(&checker->expected, key_slice(&key), bin);
            }
        }
    }
    sort_run_sort(&checker->expected);
}

/* Moves *at past the expected postings that equal this one, and returns whether there were any. */
static bool take_expected(const struct sort_run *expected, size_t *at, struct posting posting) {
    size_t first = *at;
    for (; *at < expected->count; ++*at) {
        uint32_t bin;
        struct slice key = sort_run_number(expected, *at, &bin);
        if (bin != posting.bin || be64_read(key.data) != posting.z ||
            !slice_equal(slice_after(key, sizeof posting.z), posting.id)) {
            break;
        }
    }
    return *at > first;
}

static bool scan_list(struct list_checker *checker, struct list_scan *scan, struct slice name,
                      struct key *end) {
    end->size = 0;
    key_append(end, name);
    key_append_byte(end, TERM_SEPARATOR);
    return list_scan_begin(scan, checker->txn, checker->number,
                           (struct term_range){name, key_slice(end)});
}

static bool holds_its_terms_postings(struct list_checker *checker, const struct bucket *bucket) {
    struct list_scan scan;
    struct key end;
    size_t next = 0;
    collect_expected(checker, bucket);
    for (bool has_row = scan_list(checker, &scan, bucket->list, &end); has_row;
         has_row = list_scan_next_row(&scan)) {
        for (uint32_t at = 0; at < scan.row.block.count; at++) {
            struct posting posting = block_posting(&scan.row.block, at);
            if (!is_merging(checker, posting) &&
                !take_expected(&checker->expected, &next, posting)) {
                return false;
            }
        }
    }
    return next == checker->expected.count;
}

static void check_buckets(struct list_checker *checker) {
    struct slice from = SLICE("");
    for (struct bucket bucket; list_find_bucket(checker->txn, checker->number, from, &bucket);
         from = bucket.terms.high) {
        struct list_scan scan;
        struct key end;
        struct term_text family_end;
        bool has_row = scan_list(checker, &scan, bucket.list, &end);
        if (has_row) {
            check_list(checker, &scan, &has_row);
        }
        checker->result.has_wrong_bucket |=
            slice_compare(bucket.terms.low, from) < 0 || !bucket_is_in_order(&bucket) ||
            slice_compare(bucket.terms.high, term_family(bucket.terms.low, &family_end).high) > 0 ||
            !holds_its_terms_postings(checker, &bucket);
    }
}

struct list_check list_check_all(struct txn *txn, uint32_t number, struct overlay *merging) {
    struct list_checker checker = {txn, number, .merging = merging};
    check_terms(&checker);
    check_buckets(&checker);
    sort_run_free(&checker.expected);
    return checker.result;
}
