#include "tests/fuzz/sample.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "index/plan/planner.h"
#include "proto/reply/cells.h"
#include "proto/reply/groups.h"
#include "proto/reply/points.h"
#include "server/core/grouping.h"
#include "store/check.h"
#include "store/fences/hooks.h"
#include "store/snapshot.h"
#include "store/txn.h"
#include "store/view.h"
#include "store/write/maintenance.h"
#include "tests/fuzz/fuzz.h"

/* Enough points close together for several levels of tier nodes. */
enum { CLUSTERED_POINTS = 66, ALL_POINTS = 80, MOST_ROWS = 1024, MOST_WORK = 200000 };

static struct store *store;
static size_t saved_count;
static struct saved_row {
    enum table table;
    struct buffer key;
    struct buffer value;
} saved_rows[MOST_ROWS];

static void add_points(struct batch *batch) {
    static const char *const PROPERTIES[] = {"{\"name\":\"Café Tour\",\"stars\":4.5}",
                                             "{\"name\":\"東京タワー\",\"tags\":[\"a\",true,null]}",
                                             "{\"address\":{\"zip\":10001}}",
                                             "",
                                             "",
                                             ""};
    struct error error;
    for (int32_t at = 0; at < ALL_POINTS; at++) {
        char id[16];
        snprintf(id, sizeof id, "p%d", at);
        int32_t step = at < CLUSTERED_POINTS ? at / 2 * 1000 : (at - 72) * (LAT_MAX / 7);
        struct record record = {slice_of(id),
                                {.lat = step, .lon = 2 * step},
                                at % 10 == 9 ? FUZZ_NOW_MS + at - ALL_POINTS / 2 : 0,
                                .properties =
                                    slice_of(PROPERTIES[(size_t)at % COUNT_OF(PROPERTIES)])};
        REQUIRE(batch_add_point(batch, &record, &error));
    }
}

static void add_shapes(struct batch *batch) {
    static const char *const SHAPES[] = {"POLYGON((0 0,2 0,2 2,0 2),(1 1,1.5 1,1 1.5))",
                                         "LINESTRING(179 0,-179 1)", "POINT(0.001 0.001)"};
    struct error error;
    batch_set_row_kind(batch, KIND_SHAPES);
    for (size_t at = 0; at < COUNT_OF(SHAPES); at++) {
        struct geometry geometry;
        REQUIRE(
            geometry_read(&geometry, slice_of(SHAPES[at]), true, LONG_EDGES_SHORT, NULL, &error));
        struct record record = {.id = {&"012"[at], 1},
                                .properties = SLICE("{\"name\":\"Zone\"}"),
                                .shape = geometry.shape.bytes};
        REQUIRE(batch_add_point(batch, &record, &error));
        geometry_free(&geometry);
    }
}

static void fill_collection(struct slice name, void (*add_rows)(struct batch *batch)) {
    struct write write = {0};
    batch_init(&write.batch, BATCH_PUT, name, FUZZ_NOW_MS - ALL_POINTS, NULL);
    add_rows(&write.batch);
    store_apply(store, &(struct write *){&write}, 1);
    REQUIRE(write.has_succeeded);
    batch_free(&write.batch);
}

static void save_rows(void) {
    struct txn txn = {0};
    struct error error;
    struct entry entry;
    txn_begin(&txn, store, false);
    for (enum table table = 0; table < TABLE_COUNT; table++) {
        while (txn_next(&txn, table, SLICE(""), &entry)) {
            REQUIRE(saved_count < MOST_ROWS);
            struct saved_row *row = &saved_rows[saved_count++];
            row->table = table;
            buffer_append(&row->key, entry.key);
            buffer_append(&row->value, entry.value);
        }
    }
    REQUIRE(txn_end(&txn, &error));
}

static char directory[] = "/tmp/zgeo-fuzz-XXXXXX";

static void remove_store(void) {
    static const char *const NAMES[] = {STORE_FILE_NAME, "lock.mdb", "wal.0", "wal.1"};
    for (size_t at = 0; at < COUNT_OF(NAMES); at++) {
        unlinkat(store->directory_file, NAMES[at], 0);
    }
    rmdir(directory);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved

/* These replace the C library's: flushing the log would take most of a target's time. */
int fdatasync(int file) {
    (void)file;
    return 0;
}

int fsync(int file) {
    return fdatasync(file);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)

/* Forgets what a merge has refused to take. */
static void forget_recent_rows(void) {
    store_publish_version(store, NULL);
    store->merge_failed_us = 0;
    store->has_garbage = true;
    if (wal_is_in_use(&store->wal)) {
        wal_stop(&store->wal);
    }
}

struct store *sample_store(void) {
    if (store) {
        return store;
    }

    struct error error;
    REQUIRE(mkdtemp(directory));
    store = store_open(directory, STORE_WRITE, &error);
    REQUIRE(store && mdb_env_set_flags(store->environment, MDB_NOSYNC, true) == MDB_SUCCESS);
    atexit(remove_store);

    fill_collection(SAMPLE_COLLECTION, add_points);
    fill_collection(SAMPLE_SHAPES, add_shapes);
    REQUIRE(store_checkpoint(store, (struct progress){0}, &error));
    save_rows();
    return store;
}

void sample_restore(void) {
    struct txn txn = {0};
    struct error error;
    txn_begin(&txn, sample_store(), true);
    forget_recent_rows();
    for (enum table table = 0; table < TABLE_COUNT; table++) {
        txn_check(&txn, mdb_drop(txn.handle, store->tables[table], false));
    }
    for (const struct saved_row *row = saved_rows; row < saved_rows + saved_count; row++) {
        txn_append(&txn, row->table, buffer_slice(&row->key), buffer_slice(&row->value));
    }
    REQUIRE(txn_end(&txn, &error));
    fences_close(store);
    REQUIRE(fences_open(store, &error));
}

bool sample_write(enum batch_kind kind, struct slice payload, struct error *error) {
    return sample_write_with(kind, &(struct batch_options){0}, payload, error);
}

bool sample_write_with(enum batch_kind kind, const struct batch_options *options,
                       struct slice payload, struct error *error) {
    struct write write = {0};
    batch_init(&write.batch, kind, SAMPLE_COLLECTION, FUZZ_NOW_MS, NULL);
    write.batch.options = *options;
    buffer_append(&write.batch.payload.tail, payload);
    store_apply(sample_store(), &(struct write *){&write}, 1);
    batch_free(&write.batch);
    *error = write.error;
    return write.has_succeeded;
}

static bool append_points(const struct search *search, const struct top_k *found,
                          struct buffer *out) {
    struct points_writer writer = {search->values.format, search_layout(search),
                                   .fields = buffer_slice(&search->fields)};
    struct error error;
    bool fits = true;
    for (size_t at = 0; fits && at < found->count; at++) {
        fits = points_writer_preview(&writer, &found->hits[at].row, &error);
    }
    points_writer_start(&writer, out);
    for (size_t at = 0; fits && at < found->count; at++) {
        const struct hit *hit = &found->hits[at];
        struct placement placement =
            writer.layout.has_along ? (struct placement){.along_m = fabs(hit->rank)}
                                    : placement_from_centre(&writer, hit, search->values.centre);
        fits = points_writer_add(&writer, out, &hit->row, placement, &error);
        REQUIRE(fits || error.code == ERROR_CORRUPT);
    }
    points_writer_free(&writer);
    return fits;
}

static bool append_groups(struct planner *planner, struct source *source, struct query query,
                          const struct search *search, struct buffer *out) {
    struct grouping grouping = {buffer_slice(&search->value_field), search->values.limit,
                                .most_held = 16};
    struct match_visitor visitor = grouping_visitor(&grouping);
    struct error error;
    query.visitor = &visitor;
    bool is_answered = planner_visit(planner, source, &query) == OUTCOME_ANSWERED;
    if (is_answered) {
        REQUIRE(grouping_finish(&grouping, NULL, &error));
        groups_append_start(out, search->values.format, grouping.match_count);
        for (size_t at = 0; at < grouping.largest_count; at++) {
            REQUIRE(grouping.largest[at].count <= grouping.match_count);
            groups_append_item(out, search->values.format, &grouping.largest[at], &grouping.reader,
                               at == 0);
        }
        groups_append_end(out, search->values.format, grouping.largest_count < grouping.group_count,
                          (struct reply_extras){0});
    }
    grouping_free(&grouping);
    return is_answered;
}

static bool append_results(struct search *search, struct source *source, struct buffer *out) {
    static struct planner planner;
    const struct search_values *values = &search->values;
    struct query query = search_query(search);
    query.now_ms = FUZZ_NOW_MS;
    query.budget.work = MOST_WORK;
    if (search_has(search, PARAMETER_BY)) {
        return append_groups(&planner, source, query, search, out);
    }
    bool counts = values->kind == SEARCH_COUNT || values->kind == SEARCH_GRID;
    if ((counts ? planner_count : planner_find)(&planner, source, &query) != OUTCOME_ANSWERED) {
        return false;
    }
    if (counts) {
        cells_append(out, values->format, (struct grid){values->projection, (unsigned)values->tier},
                     planner.cell_counts.cells, planner.cell_counts.count);
    } else if (!append_points(search, &planner.top_k, out)) {
        return false;
    }
    list_append_end(out, values->format, SLICE(""),
                    (struct reply_extras){values->explains ? &planner.trace : NULL,
                                          search_warnings(search, false)});
    return true;
}

static struct slice any_shape(struct snapshot *snapshot) {
    struct collection shapes;
    struct row row;
    return snapshot_find_collection(snapshot, SAMPLE_SHAPES, &shapes) &&
                   snapshot_find_point(snapshot, &shapes, SLICE("0"), &row)
               ? row.shape
               : SLICE("");
}

bool sample_search(struct search *search, struct slice name, struct buffer *out) {
    struct snapshot *snapshot = snapshot_new(sample_store());
    struct collection collection;
    struct error error;
    snapshot_begin(snapshot);
    bool is_answered =
        snapshot_find_collection(snapshot, name, &collection) &&
        search_bind(search, collection_kind_of(&collection), any_shape(snapshot), &error) &&
        append_results(search, snapshot_source(snapshot, &collection), out);
    is_answered &= snapshot_end(snapshot, &error);
    snapshot_free(snapshot);
    return is_answered;
}

static void require_message(void *context, const char *problem) {
    (void)context;
    REQUIRE(problem[0] != '\0');
}

bool sample_passes_check(void) {
    struct check check = {.is_compact_json = fuzz_is_compact_json, .report = require_message};
    struct error error;
    return store_check(sample_store(), &check, &error) && check.problem_count == 0;
}
