#include "store/check.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/json_view.h"
#include "index/geo/shape_builder.h"
#include "index/geo/shape_key.h"
#include "index/text/terms.h"
#include "store/catalog.h"
#include "store/fences/fence_check.h"
#include "store/postings/list_check.h"
#include "store/postings/list_cursor.h"
#include "store/postings/tracked_fields.h"
#include "store/recent/overlay.h"
#include "store/snapshot.h"
#include "store/view.h"

/* Every row that a point calls for is looked up. If the tables then hold no more rows than were
 * called for, they hold exactly those. */
struct checker {
    struct check *check;
    struct snapshot *snapshot;
    struct txn *txn;
    /* A merge may have brought the indexes ahead of the points under these keys (write/merge.h). */
    struct overlay merging;
    struct terms terms;
    struct tracked_fields tracked;
    struct list_cursor list;
    struct buffer id;
    struct collection collection;
    uint64_t expected_rows[TABLE_META]; /* of this collection; in terms, postings only */
    uint64_t expiring_count;
    bool checks_summary; /* against the stored points, which recent rows would put out of date */
    uint64_t owned_rows[TABLE_META]; /* of all collections and discarded numbers so far */
};

__attribute__((format(printf, 2, 3))) static void report(struct checker *checker,
                                                         const char *format, ...) {
    char text[ERROR_MESSAGE_SIZE];
    struct slice name = checker->collection.name;
    int used = name.size ? snprintf(text, sizeof text, "%.*s: ", SLICE_SHOWN(name)) : 0;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, sizeof text - (size_t)used, format, arguments);
    va_end(arguments);
    checker->check->problem_count++;
    checker->check->report(checker->check->context, text);
}

static void report_point(struct checker *checker, const struct row *row, const char *fault) {
    checker->id.size = 0;
    json_view_escape(&checker->id, row->id);
    report(checker, "%s \"%s\" %s", kind_noun(checker->collection.kind), buffer_text(&checker->id),
           fault);
}

static bool expect_row(struct checker *checker, enum table table, struct slice key,
                       struct slice expected_value) {
    struct slice value;
    checker->expected_rows[table]++;
    return txn_get(checker->txn, table, key, &value) && slice_equal(value, expected_value);
}

static bool is_merging_id(const struct checker *checker, struct slice id) {
    return overlay_find_id(&checker->merging, id, delta_hash_id(id), &(struct row){0}) !=
           OVERLAY_UNCHANGED;
}

/* `key` is what follows the collection's number. */
static bool is_merging_row(struct checker *checker, enum table table, struct slice key) {
    struct row row;
    if (checker->merging.count == 0) {
        return false;
    }
    if (table == TABLE_IDS) {
        return is_merging_id(checker, key);
    }
    return table == TABLE_EXPIRY && expiry_key_decode(key, &row) &&
           overlay_hides(&checker->merging, checker->merging.count, row);
}

static bool has_posting(struct checker *checker, struct slice term, const struct row *row) {
    uint32_t number = checker->collection.number;
    if (checker->terms.is_format_1) {
        struct key key;
        struct slice value;
        return txn_get(checker->txn, TABLE_TERMS, key_of_posting(&key, number, term, row),
                       &value) &&
               value.size == 0;
    }
    uint64_t work = 0;
    struct cursor *list =
        list_cursor_open(&checker->list, checker->txn, number, term, LIST_FILTER_NONE, &work);
    return list->seek(list, row->z, row->id) &&
           key_compare(list->row.z, list->row.id, row->z, row->id) == 0;
}

static void expect_posting(struct checker *checker, struct slice term, const struct row *row) {
    checker->expected_rows[TABLE_TERMS]++;
    if (!has_posting(checker, term, row)) {
        report_point(checker, row, "lacks a posting in the terms table");
    }
}

static void check_postings(struct checker *checker, const struct row *row) {
    terms_of_properties(&checker->terms, row->properties, checker->collection.indexed_fields);
    for (size_t at = 0; at < checker->terms.count; at++) {
        expect_posting(checker, term_slice(&checker->terms.items[at]), row);
    }
    for (uint64_t lacking = tracked_fields_lacking(&checker->tracked, row->properties);
         lacking != 0; lacking &= lacking - 1) {
        expect_posting(
            checker, term_text_slice(&checker->tracked.lack_terms[__builtin_ctzll(lacking)]), row);
    }
}

static void check_place(struct checker *checker, const struct row *row) {
    if ((row->shape.size > 0) != (checker->collection.kind == KIND_SHAPES)) {
        report_point(checker, row, "is not of its collection's kind");
    } else if (row->shape.size == 0 && z_of_point(z_to_point(row->z)) != row->z) {
        report_point(checker, row, "has a key that no coordinate gives");
    } else if (row->shape.size > 0 && !shape_is_sound(row->shape)) {
        report_point(checker, row, "has a damaged geometry");
    } else if (row->shape.size > 0 && shape_key_of(shape_bbox(row->shape)) != row->z) {
        report_point(checker, row, "has a key that its geometry does not give");
    }
}

/* The records of internal collections are left to fences_check. */
static void check_content(struct checker *checker, const struct row *row) {
    if (name_is_internal(checker->collection.name)) {
        return;
    }
    check_place(checker, row);
    if (row->properties.size > 0 && !checker->check->is_compact_json(row->properties)) {
        report_point(checker, row, "has damaged properties");
    }
}

static void check_summary_covers(struct checker *checker, const struct row *row) {
    if (!name_is_internal(checker->collection.name) &&
        !summary_covers(&checker->collection.summary, row)) {
        report_point(checker, row,
                     "is outside the bbox or the fields that the meta table or the log gives");
    }
}

static void check_point(struct checker *checker, const struct row *row) {
    uint32_t number = checker->collection.number;
    struct key key;
    char z[8];
    be64_write(z, row->z);
    check_content(checker, row);
    if (checker->checks_summary) {
        check_summary_covers(checker, row);
    }
    if (!is_merging_id(checker, row->id) &&
        !expect_row(checker, TABLE_IDS, key_of_id(&key, number, row->id), (struct slice){z, 8})) {
        report_point(checker, row, "is missing from the ids table, or misplaced there");
    }
    checker->expiring_count += row->expires_at_ms != 0;
    if (overlay_hides(&checker->merging, checker->merging.count, *row)) {
        return;
    }
    if (row->expires_at_ms != 0 &&
        !expect_row(checker, TABLE_EXPIRY, key_of_expiry(&key, number, row), SLICE(""))) {
        report_point(checker, row, "is missing from the expiry table");
    }
    check_postings(checker, row);
}

static bool check_tier_node(void *context, unsigned level, uint64_t z, struct slice node) {
    struct checker *checker = context;
    struct key key;
    if (!expect_row(checker, TABLE_TIERS, key_of_tier(&key, checker->collection.number, level, z),
                    node)) {
        report(checker, "the tiers table miscounts the level %u cell at %016" PRIx64, level, z);
    }
    return true;
}

static void check_points(struct checker *checker) {
    struct tier_builder tiers = {.emit = check_tier_node, .context = checker};
    struct key key;
    struct slice prefix = key_of_collection(&key, checker->collection.number);
    struct slice last_key = {0};
    struct entry entry;
    for (bool has_entry = txn_seek(checker->txn, TABLE_POINTS, prefix, prefix, &entry); has_entry;
         has_entry = txn_next(checker->txn, TABLE_POINTS, prefix, &entry)) {
        struct row row;
        checker->expected_rows[TABLE_POINTS]++;
        if (!row_key_decode(entry.key, &row) || !value_decode(entry.value, &row) ||
            slice_compare(entry.key, last_key) <= 0) {
            report(checker, "the points table has a malformed or misplaced row");
            continue;
        }
        last_key = entry.key;
        check_point(checker, &row);
        tier_builder_add(&tiers, row.z);
    }
    tier_builder_finish(&tiers);
}

/* Checks each term's count, and returns the number of postings. */
static uint64_t check_terms_of_format_1(struct checker *checker) {
    struct key key;
    struct slice prefix = key_of_collection(&key, checker->collection.number);
    struct slice last_term = {0};
    uint64_t postings = 0; /* of last_term, that no count has vouched for yet */
    uint64_t total = 0;
    uint64_t faults = 0;
    struct entry entry;
    for (bool has_entry = txn_seek(checker->txn, TABLE_TERMS, prefix, prefix, &entry); has_entry;
         has_entry = txn_next(checker->txn, TABLE_TERMS, prefix, &entry)) {
        struct slice term = {0};
        faults += !list_name_decode(entry.key, &term);
        bool is_count = term.size > 0 && entry.key.data[term.size] == LIST_LAST_MARK;
        if (!slice_equal(term, last_term)) {
            faults += postings > 1;
            postings = 0;
            last_term = term;
        }
        if (is_count) {
            faults +=
                postings < 2 || entry.value.size != 8 || be64_read(entry.value.data) != postings;
        }
        total += !is_count;
        postings = is_count ? 0 : postings + 1;
    }
    if (faults > 0 || postings > 1) {
        report(checker, "the terms table miscounts the postings of a term");
    }
    return total;
}

/* Returns the number of postings. */
static uint64_t check_lists(struct checker *checker) {
    if (checker->terms.is_format_1) {
        return check_terms_of_format_1(checker);
    }
    struct list_check lists =
        list_check_all(checker->txn, checker->collection.number, &checker->merging);
    if (lists.has_misplaced_posting) {
        report(checker, "the terms table has a misplaced posting");
    }
    if (lists.has_wrong_length) {
        report(checker, "the terms table miscounts the postings of a term");
    }
    if (lists.has_wrong_bucket) {
        report(checker, "the terms table has a bucket that disagrees with its terms");
    }
    return lists.posting_count;
}

static uint64_t count_rows_of(struct checker *checker, enum table table, uint32_t number) {
    struct key key;
    struct slice prefix = key_of_collection(&key, number);
    struct entry entry;
    uint64_t count = 0;
    for (bool has_entry = txn_seek(checker->txn, table, prefix, prefix, &entry); has_entry;
         has_entry = txn_next(checker->txn, table, prefix, &entry)) {
        count += !is_merging_row(checker, table, entry.key);
        checker->owned_rows[table]++;
    }
    return count;
}

static bool has_sound_summary(struct checker *checker) {
    const struct summary *summary = &checker->collection.summary;
    size_t count;
    struct summary_field *fields = summary_list_fields(summary, &count);
    bool is_sound = summary_is_well_formed(summary);
    for (size_t at = 0; is_sound && at < count; at++) {
        buffer_set(&checker->id, SLICE("{"));
        json_view_append_key(&checker->id, fields[at].name);
        buffer_append_text(&checker->id, "0}");
        is_sound = checker->check->is_compact_json(buffer_slice(&checker->id));
    }
    free(fields);
    return is_sound;
}

static void check_description(struct checker *checker, const char *place) {
    if (!has_sound_summary(checker)) {
        report(checker, "the %s has a damaged bbox or list of fields", place);
    }
    struct slice fields = checker->collection.indexed_fields;
    if (fields.size > 0 &&
        !(json_view_is_array(fields) && checker->check->is_compact_json(fields))) {
        report(checker, "the %s has a damaged list of indexed fields", place);
    }
}

static void check_catalog_entry(struct checker *checker) {
    if (checker->collection.number > catalog_last_number(checker->txn)) {
        report(checker, "the meta table would give its number to another collection too");
    }
    check_description(checker, "meta table");
}

static void check_collection(struct checker *checker) {
    const struct collection *collection = &checker->collection;
    uint64_t *expected = checker->expected_rows;
    memset(expected, 0, sizeof checker->expected_rows);
    checker->expiring_count = 0;
    const struct delta *merging = view_merging_delta(snapshot_view(checker->snapshot), collection);
    checker->merging =
        (struct overlay){.count = merging != NULL, .levels = {{merging, .hint = DELTA_NONE}}};
    checker->checks_summary =
        checker->txn->store->format > 1 &&
        !version_find(snapshot_view(checker->snapshot)->version, collection->name);
    check_catalog_entry(checker);
    if (!checker->terms.is_format_1) {
        tracked_fields_load(&checker->tracked, checker->txn, collection->number);
    }
    check_points(checker);
    uint64_t posting_count = check_lists(checker);
    for (enum table table = 0; table < TABLE_META; table++) {
        uint64_t count = count_rows_of(checker, table, collection->number);
        count = table == TABLE_TERMS ? posting_count : count;
        if (count != expected[table]) {
            report(checker, "the %s table has %" PRIu64 " %s where the points call for %" PRIu64,
                   TABLE_NAMES[table], count, table == TABLE_TERMS ? "postings" : "rows",
                   expected[table]);
        }
    }
    if (collection->point_count != expected[TABLE_POINTS] ||
        collection->expiring_count != checker->expiring_count) {
        report(checker, "the meta table miscounts the points");
    }
    checker->merging.count = 0;
}

static void check_for_orphans(struct checker *checker) {
    struct txn *txn = checker->txn;
    checker->collection = (struct collection){0};
    for (uint32_t number = 0; catalog_next_discarded(txn, number, &number); number++) {
        for (enum table table = 0; table < TABLE_META; table++) {
            count_rows_of(checker, table, number);
        }
    }
    for (enum table table = 0; table < TABLE_META && !txn->has_failed; table++) {
        MDB_stat statistics;
        if (txn_check(txn, mdb_stat(txn->handle, txn->store->tables[table], &statistics)) &&
            statistics.ms_entries != checker->owned_rows[table]) {
            report(checker, "the %s table has %zu rows, but its collections own %" PRIu64,
                   TABLE_NAMES[table], statistics.ms_entries, checker->owned_rows[table]);
        }
    }
}

static bool has_row_by_id(struct checker *checker, const struct row *row) {
    struct row found;
    return snapshot_find_point(checker->snapshot, &checker->collection, row->id, &found) &&
           found.z == row->z;
}

static void check_recent_content(struct checker *checker, const struct version *version) {
    check_description(checker, "log");
    for (size_t at = 0; at < version_layer_count(version); at++) {
        const struct delta *delta = layer_find(version->layers[at], checker->collection.name);
        bool is_current = delta && delta->collection.number == checker->collection.number;
        for (uint32_t entry = 0; is_current && entry < delta->count; entry++) {
            struct row row = delta_row(delta, entry);
            if (delta_is_row(delta, entry)) {
                check_content(checker, &row);
            }
        }
    }
}

/* Whether the recent rows fit the stored ones: together they must have each id once, and the counts
 * that the log gave. */
static void check_recent_rows(struct checker *checker) {
    const struct collection *collection = &checker->collection;
    struct source *source = snapshot_source(checker->snapshot, collection);
    struct cursor *rows = source->points;
    uint64_t count = 0;
    uint64_t expiring_count = 0;
    for (bool has_row = rows->seek(rows, 0, SLICE("")); has_row; has_row = rows->next(rows)) {
        count++;
        expiring_count += rows->row.expires_at_ms != 0;
        check_summary_covers(checker, &rows->row);
        if (!has_row_by_id(checker, &rows->row)) {
            report_point(checker, &rows->row, "is not where the log has it");
        }
    }
    struct collection stored = {0};
    catalog_get(checker->txn, collection->name, &stored);
    uint64_t stored_count = stored.number == collection->number ? stored.point_count : 0;
    if (count != collection->point_count || expiring_count != collection->expiring_count ||
        source->tree_count != stored_count) {
        report(checker, "the log miscounts the points");
    }
}

static void check_as_readers_see_it(struct checker *checker) {
    const struct version *version = snapshot_view(checker->snapshot)->version;
    checker->collection = (struct collection){0};
    while (snapshot_next_any_collection(checker->snapshot, checker->collection.name,
                                        &checker->collection)) {
        if (version_find(version, checker->collection.name)) {
            check_recent_content(checker, version);
            check_recent_rows(checker);
        }
        if (!name_is_internal(checker->collection.name)) {
            struct check *check = checker->check;
            bool has_shapes = checker->collection.kind == KIND_SHAPES;
            check->collection_count++;
            *(has_shapes ? &check->shape_count : &check->point_count) +=
                checker->collection.point_count;
        }
    }
}

static void report_fence_fault(void *context, struct slice collection, struct slice id,
                               const char *fault) {
    struct checker *checker = context;
    checker->collection = (struct collection){.name = collection};
    if (id.size > 0) {
        report_point(checker, &(struct row){.id = id}, fault);
    } else {
        report(checker, "it %s", fault);
    }
}

bool store_check(struct store *store, struct check *check, struct error *error) {
    struct checker checker = {
        .check = check, .snapshot = snapshot_new(store), .terms.is_format_1 = store->format == 1};
    snapshot_begin(checker.snapshot);
    checker.txn = &snapshot_view(checker.snapshot)->txn;
    while (catalog_next(checker.txn, checker.collection.name, &checker.collection)) {
        check_collection(&checker);
    }
    check_for_orphans(&checker);
    check_as_readers_see_it(&checker);
    fences_check(checker.snapshot, check->is_compact_json, report_fence_fault, &checker);
    catalog_get_position(checker.txn);
    terms_free(&checker.terms);
    tracked_fields_free(&checker.tracked);
    list_cursor_close(&checker.list);
    buffer_free(&checker.id);
    bool is_read = snapshot_end(checker.snapshot, error);
    snapshot_free(checker.snapshot);
    return is_read;
}
