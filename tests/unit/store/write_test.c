#include <stdio.h>

#include "base/memory.h"
#include "base/sorter.h"
#include "index/geo/zorder.h"
#include "store/layout.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/rng.h"
#include "tests/unit/support/sandbox.h"

static struct write put_numbered(struct sandbox *sandbox, unsigned first, unsigned count,
                                 int64_t expires_at_ms, const char *properties) {
    struct write write = sandbox_write(sandbox, BATCH_PUT, SLICE(""));
    for (unsigned number = first; number < first + count; number++) {
        char id[16];
        snprintf(id, sizeof id, "%u", number);
        struct point point = {(int32_t)number * 1000, (int32_t)(number % 97) * 1000};
        sandbox_add(&write, (struct record){slice_of(id), point, expires_at_ms,
                                            .properties = slice_of(properties)});
    }
    return write;
}

static uint64_t stored_count(struct sandbox *sandbox) {
    uint64_t count = sandbox_begin_reading(sandbox)->point_count;
    sandbox_end_reading(sandbox);
    return count;
}

static void expect_properties(struct sandbox *sandbox, const char *id, const char *expected) {
    struct collection collection;
    struct row row;
    snapshot_begin(sandbox->snapshot);
    ck_assert(snapshot_find_collection(sandbox->snapshot, SLICE("c"), &collection));
    ck_assert(snapshot_find_point(sandbox->snapshot, &collection, slice_of(id), &row));
    expect_text(row.properties, expected);
    sandbox_end_reading(sandbox);
}

START_TEST(small_and_large_batches_count_and_replace_alike) {
    for (unsigned size = 100; size <= 20000; size *= 200) {
        struct sandbox sandbox;
        sandbox_open(&sandbox);
        struct write write = put_numbered(&sandbox, 0, size, 0, "{\"v\":\"old\"}");
        sandbox_apply(&sandbox, &write);
        write = put_numbered(&sandbox, size, 10, sandbox.now_ms, "{\"v\":\"expired\"}");
        sandbox_apply(&sandbox, &write);

        write = put_numbered(&sandbox, size / 2, size, 0, "{\"v\":\"new\"}");
        sandbox_add(&write, (struct record){
                                SLICE("7"), {1, 1}, 0, .properties = SLICE("{\"v\":\"first\"}")});
        sandbox_add(&write, (struct record){
                                SLICE("7"), {2, 2}, 0, .properties = SLICE("{\"v\":\"last\"}")});
        sandbox_apply(&sandbox, &write);
        ck_assert_uint_eq(write.result.added, size / 2);
        ck_assert_uint_eq(write.result.updated, size / 2 + 1);
        ck_assert_uint_eq(write.result.repeated, 1);

        sandbox_reopen(&sandbox);
        ck_assert_uint_eq(stored_count(&sandbox), size + size / 2);
        expect_properties(&sandbox, "7", "{\"v\":\"last\"}");
        expect_properties(&sandbox, "8", "{\"v\":\"old\"}");
        sandbox_check(&sandbox);
        sandbox_collect_garbage(&sandbox);
        sandbox_close(&sandbox);
    }
}

START_TEST(a_refused_batch_fails_alone_and_still_moves_the_log_position) {
    struct sandbox sandbox;
    sandbox_open(&sandbox);
    struct write writes[] = {put_numbered(&sandbox, 0, 3, 0, ""),
                             sandbox_write(&sandbox, BATCH_DELETE, SLICE("1")),
                             sandbox_write(&sandbox, BATCH_DELETE, SLICE("1"))};
    writes[2].has_position = true;
    writes[2].position.sequence = 42;
    store_apply(sandbox.store, (struct write *[]){&writes[0], &writes[1], &writes[2]}, 3);
    ck_assert(writes[0].has_succeeded && writes[1].has_succeeded && writes[2].is_refused);
    ck_assert_int_eq(writes[2].error.code, ERROR_NOT_FOUND);
    ck_assert_uint_eq(sandbox_begin_reading(&sandbox)->point_count, 2);
    ck_assert_uint_eq(snapshot_log_position(sandbox.snapshot).sequence, 42);
    sandbox_end_reading(&sandbox);
    for (size_t at = 0; at < COUNT_OF(writes); at++) {
        batch_free(&writes[at].batch);
    }
    sandbox_close(&sandbox);
}

START_TEST(a_batch_that_spoils_its_commit_fails_alone) {
    struct sandbox sandbox;
    sandbox_open(&sandbox);
    struct write writes[] = {put_numbered(&sandbox, 0, 3, 0, ""),
                             put_numbered(&sandbox, 3, 3, 0, ""),
                             put_numbered(&sandbox, 6, 3, 0, "")};
    writes[1].batch.payload.tail.size--;
    store_apply(sandbox.store, (struct write *[]){&writes[0], &writes[1], &writes[2]}, 3);
    ck_assert(writes[0].has_succeeded && !writes[1].has_succeeded && writes[2].has_succeeded);
    ck_assert_uint_eq(stored_count(&sandbox), 6);
    for (size_t at = 0; at < COUNT_OF(writes); at++) {
        batch_free(&writes[at].batch);
    }
    sandbox_close(&sandbox);
}

START_TEST(a_sweep_removes_a_bounded_number_of_expired_points_only) {
    struct sandbox sandbox;
    sandbox_open(&sandbox);
    struct write write = put_numbered(&sandbox, 0, SWEEP_LEAST_LIMIT + 5, sandbox.now_ms, "");
    sandbox_apply(&sandbox, &write);
    write = put_numbered(&sandbox, 1000, 7, sandbox.now_ms + 1, "");
    sandbox_apply(&sandbox, &write);
    static const uint64_t REMOVED[] = {SWEEP_LEAST_LIMIT, 5, 0};
    for (size_t at = 0; at < COUNT_OF(REMOVED); at++) {
        write = sandbox_write(&sandbox, BATCH_SWEEP, SLICE(""));
        sandbox_apply(&sandbox, &write);
        ck_assert_uint_eq(write.result.removed, REMOVED[at]);
    }
    ck_assert_uint_eq(stored_count(&sandbox), 7);
    sandbox_close(&sandbox);
}

START_TEST(the_pages_of_dropped_collections_are_used_again) {
    struct sandbox sandbox;
    sandbox_open(&sandbox);
    uint64_t first_bytes = 0;
    for (int round = 0; round < 6; round++) {
        struct write write = put_numbered(&sandbox, 0, 20000, 0, "{\"v\":\"word\"}");
        sandbox_apply(&sandbox, &write);
        first_bytes = round == 0 ? store_file_bytes(sandbox.store) : first_bytes;
        write = sandbox_write(&sandbox, BATCH_DROP, SLICE(""));
        sandbox_apply(&sandbox, &write);
        sandbox_collect_garbage(&sandbox);
    }
    ck_assert_uint_lt(store_file_bytes(sandbox.store), 2 * first_bytes);
    sandbox_close(&sandbox);
}

START_TEST(only_a_change_of_settings_rebuilds_a_collection) {
    static const char *const SETTINGS[] = {"", "", "[\"a\"]", "[\"a\"]"};
    struct sandbox sandbox;
    sandbox_open(&sandbox);
    for (size_t at = 0; at < COUNT_OF(SETTINGS); at++) {
        struct write write = sandbox_write(&sandbox, BATCH_CONFIGURE, slice_of(SETTINGS[at]));
        struct collection collection;
        sandbox_apply(&sandbox, &write);
        snapshot_begin(sandbox.snapshot);
        ck_assert(snapshot_find_collection(sandbox.snapshot, SLICE("c"), &collection));
        ck_assert_uint_eq(collection.number, 1 + at / 2);
        sandbox_end_reading(&sandbox);
    }
    sandbox_close(&sandbox);
}

START_TEST(collection_numbers_sort_in_order_and_none_starts_another) {
    static const uint32_t NUMBERS[] = {1, 127, 128, 16383, 16384, COLLECTION_NUMBER_MAX};
    for (size_t at = 1; at < COUNT_OF(NUMBERS); at++) {
        struct key keys[2];
        struct slice lower = key_of_collection(&keys[0], NUMBERS[at - 1]);
        struct slice higher = key_of_collection(&keys[1], NUMBERS[at]);
        ck_assert(slice_compare(lower, higher) < 0 && !slice_starts_with(higher, lower));
    }
}

/* Keys with long shared starts, zero bytes and repeats; the value is the place in the input. */
static void add_awkward_keys(struct sorter *sorter, uint64_t count) {
    struct rng rng = rng_seeded(1);
    for (uint64_t place = 0; place < count; place++) {
        char key[24] = {0};
        size_t size = rng_below(&rng, sizeof key);
        for (size_t at = rng_below(&rng, sizeof key); at < size; at++) {
            key[at] = "\0\0\1\xFF"[rng_below(&rng, 4)];
        }
        sorter_add(sorter, (struct slice){key, size},
                   (struct slice){(const char *)&place, sizeof place});
    }
}

START_TEST(the_sorter_is_stable_in_memory_and_when_it_spills) {
    enum { COUNT = 60000 };
    for (size_t memory_bytes = 100000; memory_bytes <= 100000000; memory_bytes *= 1000) {
        struct sorter sorter = sorter_in("/tmp", memory_bytes);
        add_awkward_keys(&sorter, COUNT);
        struct buffer last_key = {0};
        uint64_t last_place = 0;
        uint64_t place_sum = 0;
        struct entry entry;
        for (size_t at = 0; sorter_next(&sorter, &entry); at++) {
            uint64_t place;
            memcpy(&place, entry.value.data, sizeof place);
            int order = slice_compare(buffer_slice(&last_key), entry.key);
            EXPECT(at == 0 || order < 0 || (order == 0 && last_place < place), "at %zu", at);
            buffer_set(&last_key, entry.key);
            last_place = place;
            place_sum += place + 1;
        }
        ck_assert_uint_eq(place_sum, (uint64_t)COUNT * (COUNT + 1) / 2);
        ck_assert(sorter.spilled.has_file == (memory_bytes == 100000));
        struct error error;
        ck_assert(sorter_end(&sorter, &error));
        buffer_free(&last_key);
    }
}

SUITE("writes", small_and_large_batches_count_and_replace_alike,
      a_refused_batch_fails_alone_and_still_moves_the_log_position,
      a_batch_that_spoils_its_commit_fails_alone,
      a_sweep_removes_a_bounded_number_of_expired_points_only,
      the_pages_of_dropped_collections_are_used_again,
      only_a_change_of_settings_rebuilds_a_collection,
      collection_numbers_sort_in_order_and_none_starts_another,
      the_sorter_is_stable_in_memory_and_when_it_spills)
