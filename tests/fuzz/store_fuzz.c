/* Stored keys and values, tier nodes among them. Each line of the input damages one row: a digit
 * for the table, a byte for the row, a letter for the kind of damage, a byte for where in the row,
 * and the bytes to put there. Checks, queries and writes may then fail, but must not crash. */
#include "base/memory.h"
#include "store/txn.h"
#include "store/write/maintenance.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/sample.h"

enum damage { OVERWRITE_VALUE, REPLACE_END_OF_VALUE, MOVE_KEY, COPY_KEY, DELETE_ROW, DAMAGE_COUNT };

static bool find_row(struct txn *txn, enum table table, size_t number, struct entry *entry) {
    bool is_found = txn_seek(txn, table, SLICE("\0"), SLICE(""), entry);
    for (; is_found && number > 0; number--) {
        is_found = txn_next(txn, table, SLICE(""), entry) ||
                   txn_seek(txn, table, SLICE("\0"), SLICE(""), entry);
    }
    return is_found;
}

static void damage_row(struct txn *txn, struct slice line) {
    enum table table = (uint8_t)(fuzz_take_byte(&line) - '0') % TABLE_COUNT;
    struct entry entry;
    if (!find_row(txn, table, fuzz_take_byte(&line), &entry)) {
        return;
    }
    enum damage damage = (uint8_t)(fuzz_take_byte(&line) - 'a') % DAMAGE_COUNT;
    size_t place = fuzz_take_byte(&line);
    struct key key = {0};
    struct buffer value = {0};
    key_append(&key, entry.key);
    buffer_append(&value, entry.value);
    if (damage == MOVE_KEY || damage == DELETE_ROW) {
        txn_delete(txn, table, key_slice(&key));
    }
    if (damage == MOVE_KEY || damage == COPY_KEY) {
        key.size = 1 + place % key.size;
        key_append(&key, line);
    } else {
        size_t former_size = value.size;
        value.size = place % (value.size + 1);
        buffer_append(&value, line);
        if (damage == OVERWRITE_VALUE && value.size < former_size) {
            value.size = former_size;
        }
    }
    if (damage != DELETE_ROW) {
        txn_put(txn, table, key_slice(&key), buffer_slice(&value));
    }
    buffer_free(&value);
}

static void run_queries(void) {
    static const struct {
        enum search_kind kind;
        const char *query_string;
    } QUERIES[] = {
        {SEARCH_NEAREST, "lat=0.001&lon=0.002&k=3"},
        {SEARCH_NEAREST, "lat=-40&lon=170&q=caf*&format=geojson"},
        {SEARCH_RADIUS, "lat=0&lon=0&radius=9000km&order=desc&limit=5&fields=address.zip"},
        {SEARCH_WITHIN, "bbox=-1,-1,1,1&where=address.zip=10001|2&format=csv"},
        {SEARCH_POINTS, "q=タワー&where=stars!=1&limit=4"},
        {SEARCH_COUNT, "lat=0&lon=0&radius=400"},
        {SEARCH_GRID, "tier=7"},
        {SEARCH_GRID, "tier=4&projection=sinusoidal"},
    };
    struct search search = {0};
    struct buffer answer = {0};
    struct error error;
    for (size_t at = 0; at < COUNT_OF(QUERIES); at++) {
        struct search_input input = {QUERIES[at].kind, SAMPLE_COLLECTION,
                                     .query_string = slice_of(QUERIES[at].query_string)};
        REQUIRE(search_read(&search, &input, &error));
        sample_search(&search, SAMPLE_COLLECTION, &answer);
        sample_search(&search, SAMPLE_SHAPES, &answer);
    }
    search_free(&search);
    buffer_free(&answer);
}

static void run_writes(void) {
    struct batch put;
    struct batch patch;
    struct error error;
    batch_init(&put, BATCH_PUT, SAMPLE_COLLECTION, FUZZ_NOW_MS, NULL);
    batch_init(&patch, BATCH_PATCH, SAMPLE_COLLECTION, FUZZ_NOW_MS, NULL);
    batch_add_point(&put, &(struct record){.id = SLICE("p1"), .point = {5, 5}}, &error);
    batch_set_patch(&patch, SLICE("p2"),
                    &(struct record_patch){.properties = SLICE("{\"address\":{\"zip\":null}}")},
                    &error);
    sample_write(BATCH_PUT, buffer_slice(&put.payload.tail), &error);
    sample_write(BATCH_PATCH, buffer_slice(&patch.payload.tail), &error);
    sample_write(BATCH_DELETE, SLICE("p0"), &error);
    sample_write(BATCH_SWEEP, SLICE(""), &error);
    sample_write(BATCH_CONFIGURE, SLICE("[\"name\"]"), &error);
    store_checkpoint(sample_store(), (struct progress){0}, &error);
    store_collect_garbage(sample_store(), &(bool){false}, &error);
    batch_free(&put);
    batch_free(&patch);
}

void fuzz(struct slice input) {
    struct txn txn = {0};
    struct error error;
    bool is_undamaged = input.size == 0;
    sample_restore();
    txn_begin(&txn, sample_store(), true);
    while (input.size > 0) {
        damage_row(&txn, slice_cut(&input, '\n'));
    }
    REQUIRE(txn_end(&txn, &error));
    bool was_sound = sample_passes_check();
    REQUIRE(was_sound || !is_undamaged);
    run_queries();
    run_writes();
    /* What the check lets pass must really be harmless. */
    REQUIRE(!was_sound || sample_passes_check());
}
