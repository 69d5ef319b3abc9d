/* Listing the points that lack a field takes a pass over all points, and many commits. The list
 * counts only once the field's TERM_TRACKED is there, which comes last and goes first. What a crash
 * leaves of it is deleted by the next renewal. */
#include "store/postings/tracked_fields.h"

#include <stdlib.h>

#include "base/memory.h"

enum {
    LEAST_POINTS = 256, /* fewer are read quickly one by one */
    /* Of the points, by the number of postings. Between the two nothing changes. */
    USUAL_PERCENT = 70,
    RARE_PERCENT = 30,
    SAMPLES = 8, /* by id, and as many by Z; a usual field is hardly missing from all */
    MOST_FIELDS_JUDGED = 4 * MOST_TRACKED_FIELDS,
    POINTS_PER_STEP = 16384,
};

static const enum term_kind VALUE_KINDS[] = {TERM_STRING, TERM_NUMBER, TERM_LITERAL};

static struct slice field_at(const struct tracked_fields *fields, size_t at) {
    const struct term_text *term = &fields->lack_terms[at];
    return (struct slice){term->bytes + 1, term->size - 2};
}

void tracked_fields_load(struct tracked_fields *fields, struct txn *txn, uint32_t number) {
    struct list_scan scan;
    struct term_range markers = {{&(char){TERM_TRACKED}, 1}, {&(char){TERM_TRACKED + 1}, 1}};
    fields->count = 0;
    for (bool has_row = list_scan_begin(&scan, txn, number, markers);
         has_row && fields->count < MOST_TRACKED_FIELDS; has_row = list_scan_next_row(&scan)) {
        term_of_field(&fields->lack_terms[fields->count++], TERM_LACK, term_field(scan.name));
    }
}

void tracked_fields_free(struct tracked_fields *fields) {
    fields_walk_free(&fields->walk);
}

/* `count` if it is none of them. */
static size_t find_field(const struct tracked_fields *fields, struct slice field) {
    size_t at = 0;
    while (at < fields->count && !slice_equal(field_at(fields, at), field)) {
        at++;
    }
    return at;
}

struct lack_search {
    const struct tracked_fields *fields;
    uint64_t lacking;
};

static bool note_field(void *context, struct slice field, struct slice value) {
    (void)value;
    struct lack_search *search = context;
    size_t at = find_field(search->fields, field);
    if (at < search->fields->count) {
        search->lacking &= ~(UINT64_C(1) << at);
    }
    return search->lacking != 0;
}

uint64_t tracked_fields_lacking(struct tracked_fields *fields, struct slice properties) {
    if (fields->count == 0) {
        return 0;
    }
    struct lack_search search = {fields, UINT64_MAX >> (64 - fields->count)};
    fields_visit(&fields->walk, properties, note_field, &search);
    return search.lacking;
}

struct renewal {
    struct upkeep *upkeep;
    struct txn *txn;
    uint32_t number;
    struct slice indexed_fields;
    struct tracked_fields old;
    struct tracked_fields new;
    struct buffer judged; /* the fields that have been seen, each between zero bytes */
    size_t judged_count;
};

static uint64_t count_postings(const struct renewal *renewal, struct term_range terms) {
    struct list_scan scan;
    uint64_t count = 0;
    for (bool has_row = list_scan_begin(&scan, renewal->txn, renewal->number, terms);
         has_row && list_scan_to_last_row(&scan); has_row = list_scan_next_row(&scan)) {
        count += scan.row.posting_count;
    }
    return count;
}

static uint64_t estimate_postings(const struct renewal *renewal, struct term_range terms) {
    uint64_t count = 0;
    struct bucket bucket;
    while (list_find_bucket(renewal->txn, renewal->number, terms.low, &bucket) &&
           slice_compare(bucket.terms.low, terms.high) < 0) {
        count += bucket_posting_count(&bucket, BIN_RANGE_ALL);
        count += count_postings(renewal, (struct term_range){terms.low, bucket.terms.low});
        terms.low = bucket.terms.high;
    }
    return count + count_postings(renewal, terms);
}

static struct term_range family_of(struct term_text bounds[2], enum term_kind kind,
                                   struct slice field) {
    return term_family(term_of_field(&bounds[0], kind, field), &bounds[1]);
}

static bool has_share(const struct renewal *renewal, struct slice field, uint64_t percent) {
    uint64_t count = 0;
    for (size_t at = 0; at < COUNT_OF(VALUE_KINDS); at++) {
        struct term_text bounds[2];
        count += estimate_postings(renewal, family_of(bounds, VALUE_KINDS[at], field));
    }
    return count * 100 >= renewal->upkeep->point_count * percent;
}

static bool has_list(const struct renewal *renewal, enum term_kind kind, struct slice field) {
    struct term_text term;
    return list_get_length(renewal->txn, renewal->number, term_of_field(&term, kind, field),
                           &(uint32_t){0});
}

/* So it is in most tables, and it spares the pass over the points. */
static bool is_surely_everywhere(const struct renewal *renewal, struct slice field) {
    if (has_list(renewal, TERM_REPEAT, field)) {
        return false;
    }
    for (size_t at = 0; at < COUNT_OF(VALUE_KINDS); at++) {
        struct term_text bounds[2];
        if (count_postings(renewal, family_of(bounds, VALUE_KINDS[at], field)) ==
            renewal->upkeep->point_count) {
            return true;
        }
    }
    return false;
}

static void set_tracked(struct renewal *renewal, struct slice field, bool is_tracked) {
    struct term_text term;
    struct key key;
    key_of_list(&key, renewal->number, term_of_field(&term, TERM_TRACKED, field), LIST_LAST_MARK);
    if (is_tracked) {
        txn_put(renewal->txn, TABLE_TERMS, key_slice(&key), SLICE("\0\0\0\0"));
    } else {
        txn_delete(renewal->txn, TABLE_TERMS, key_slice(&key));
    }
}

static void drop_rare_fields(struct renewal *renewal) {
    for (size_t at = 0; at < renewal->old.count; at++) {
        uint32_t lack_count;
        list_get_length(renewal->txn, renewal->number,
                        term_text_slice(&renewal->old.lack_terms[at]), &lack_count);
        if (lack_count > renewal->upkeep->point_count / 2 &&
            !has_share(renewal, field_at(&renewal->old, at), RARE_PERCENT)) {
            set_tracked(renewal, field_at(&renewal->old, at), false);
        }
    }
    tracked_fields_load(&renewal->old, renewal->txn, renewal->number);
}

static void delete_untracked_lists(struct renewal *renewal) {
    struct term_text from;
    struct list_scan scan;
    struct slice end = {&(char){TERM_LACK + 1}, 1};
    term_text_set(&from, (struct slice){&(char){TERM_LACK}, 1});
    while (list_scan_begin(&scan, renewal->txn, renewal->number,
                           (struct term_range){term_text_slice(&from), end})) {
        struct term_text term;
        term_prefix_end(&from, term_text_set(&term, scan.name));
        bool is_tracked = has_list(renewal, TERM_TRACKED, term_field(term_text_slice(&term)));
        while (!is_tracked &&
               list_delete_row(renewal->txn, renewal->number, term_text_slice(&term))) {
        }
    }
}

static bool is_seen_first(struct renewal *renewal, struct slice field) {
    struct buffer *judged = &renewal->judged;
    size_t former_size = judged->size;
    buffer_append(judged, field);
    buffer_append_byte(judged, 0);
    if (slice_contains(slice_head(buffer_slice(judged), former_size),
                       slice_after(buffer_slice(judged), former_size - 1))) {
        judged->size = former_size;
        return false;
    }
    renewal->judged_count++;
    return true;
}

static bool judge_field(void *context, struct slice field, struct slice value) {
    (void)value;
    struct renewal *renewal = context;
    struct tracked_fields *new = &renewal->new;
    if (renewal->old.count + new->count == MOST_TRACKED_FIELDS ||
        renewal->judged_count == MOST_FIELDS_JUDGED) {
        return false;
    }
    if (field.size < TERM_FIELD_MAX_BYTES && fields_include(renewal->indexed_fields, field) &&
        is_seen_first(renewal, field) && find_field(&renewal->old, field) == renewal->old.count &&
        has_share(renewal, field, USUAL_PERCENT)) {
        term_of_field(&new->lack_terms[new->count++], TERM_LACK, field);
    }
    return true;
}

static void find_usual_fields(struct renewal *renewal) {
    struct txn *txn = renewal->txn;
    struct key prefix;
    struct entry entry;
    struct row row;
    key_of_collection(&prefix, renewal->number);
    buffer_append_byte(&renewal->judged, 0);
    struct key after = prefix;
    for (uint64_t sample = 0; sample < SAMPLES; sample++) {
        struct key key = prefix;
        key_append_u64(&key, sample * (UINT64_MAX / SAMPLES));
        if (txn_seek(txn, TABLE_POINTS, key_slice(&key), key_slice(&prefix), &entry) &&
            value_decode(entry.value, &row)) {
            fields_visit(&renewal->old.walk, row.properties, judge_field, renewal);
        }
        if (txn_seek(txn, TABLE_IDS, key_slice(&after), key_slice(&prefix), &entry) &&
            txn_get_point(txn, renewal->number, entry.key, &row)) {
            key_of_id(&after, renewal->number, entry.key);
            key_append_byte(&after, 0);
            fields_visit(&renewal->old.walk, row.properties, judge_field, renewal);
        }
    }
}

static void track_those_everywhere(struct renewal *renewal) {
    struct tracked_fields *new = &renewal->new;
    for (size_t at = new->count; at-- > 0;) {
        if (is_surely_everywhere(renewal, field_at(new, at))) {
            set_tracked(renewal, field_at(new, at), true);
            new->lack_terms[at] = new->lack_terms[--new->count];
        }
    }
}

/* Lists the next points from *from on, and moves that on. Returns whether there are more. */
static bool list_some_lacks(struct renewal *renewal, struct list_writer *writers,
                            struct key *from) {
    struct key key;
    struct slice prefix = key_of_collection(&key, renewal->number);
    struct entry entry;
    bool has_entry = txn_seek(renewal->txn, TABLE_POINTS, key_slice(from), prefix, &entry);
    for (size_t count = 0; has_entry && count < POINTS_PER_STEP; count++) {
        struct row row;
        if (!row_key_decode(entry.key, &row) || !value_decode(entry.value, &row)) {
            return txn_fail_damaged(renewal->txn, TABLE_POINTS);
        }
        uint64_t lacking = tracked_fields_lacking(&renewal->new, row.properties);
        key_of_point(from, renewal->number, row.z, row.id);
        row.id = slice_after(key_slice(from), from->size - row.id.size);
        for (; lacking != 0; lacking &= lacking - 1) {
            list_writer_put(&writers[__builtin_ctzll(lacking)], (struct posting){row.z, row.id, 0});
        }
        has_entry = txn_next(renewal->txn, TABLE_POINTS, prefix, &entry);
    }
    key_append_byte(from, 0);
    return has_entry;
}

static void list_lacks(struct renewal *renewal) {
    const struct tracked_fields *new = &renewal->new;
    struct list_writer *writers = memory_new(new->count, sizeof *writers);
    struct key from;
    key_of_collection(&from, renewal->number);
    for (bool has_more = true; has_more;) {
        for (size_t at = 0; at < new->count; at++) {
            writers[at].txn = renewal->txn;
            writers[at].number = renewal->number;
            list_writer_begin(&writers[at], term_text_slice(&new->lack_terms[at]), LIST_CHANGE);
        }
        has_more = list_some_lacks(renewal, writers, &from);
        for (size_t at = 0; at < new->count; at++) {
            list_writer_end(&writers[at]);
            renewal->upkeep->writer.written_bytes += writers[at].written_bytes;
            writers[at].written_bytes = 0;
        }
        upkeep_checkpoint(renewal->upkeep);
    }
    for (size_t at = 0; at < new->count; at++) {
        set_tracked(renewal, field_at(new, at), true);
        list_writer_free(&writers[at]);
    }
    free(writers);
}

void tracked_fields_renew(struct upkeep *upkeep, struct slice indexed_fields) {
    struct renewal renewal = {upkeep, upkeep->writer.txn, upkeep->writer.number,
                              .indexed_fields = indexed_fields};
    tracked_fields_load(&renewal.old, renewal.txn, renewal.number);
    drop_rare_fields(&renewal);
    delete_untracked_lists(&renewal);
    if (upkeep->point_count >= LEAST_POINTS) {
        find_usual_fields(&renewal);
    }
    track_those_everywhere(&renewal);
    if (renewal.new.count > 0) {
        list_lacks(&renewal);
    }
    tracked_fields_free(&renewal.old);
    tracked_fields_free(&renewal.new);
    buffer_free(&renewal.judged);
}
