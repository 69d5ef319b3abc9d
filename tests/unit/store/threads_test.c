/* Writers, a merger, a compactor and readers at once. Each collection's history is drawn
 * beforehand, and its point 0 says which commit a snapshot is at, so a reader knows all else that
 * it must find. */
#include <pthread.h>
#include <stdio.h>

#include "base/memory.h"
#include "index/geo/zorder.h"
#include "index/plan/planner.h"
#include "proto/request/search.h"
#include "store/write/compaction.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/rng.h"
#include "tests/unit/support/sandbox.h"

enum { WRITERS = 2, COMMITS = 250, IDS = 600, KINDS = 3, TEXT_BYTES = 64 };

/* For each id, the commit that last wrote it; 0 if it is not stored. Without id 0 there is no
 * collection. */
typedef uint16_t written_at[IDS];

struct timeline {
    struct sandbox *sandbox;
    char name[2];
    enum batch_kind kinds[COMMITS + 1];
    written_at states[COMMITS + 1];
    atomic_uint answered;
};

struct race {
    struct sandbox sandbox;
    struct timeline timelines[WRITERS];
    atomic_bool is_stopping;
    atomic_uint reads_during_merges;
    unsigned compaction_count;
};

/* A third of the points stay where they are. */
static struct point place_of(unsigned id, unsigned commit) {
    struct rng rng = rng_seeded(id * (COMMITS + 1) + (id % 3 == 0 ? 0 : commit));
    return (struct point){(int32_t)rng_between(&rng, 1, 2000000),
                          (int32_t)rng_between(&rng, 1, 2000000)};
}

static struct slice id_of(unsigned id, char text[TEXT_BYTES]) {
    snprintf(text, TEXT_BYTES, "%04u", id);
    return slice_of(text);
}

static struct slice properties_of(unsigned id, unsigned commit, char text[TEXT_BYTES]) {
    snprintf(text, TEXT_BYTES, "{\"at\":%04u,\"kind\":\"k%u\"}", commit + 1000,
             (id + commit) % KINDS);
    return slice_of(text);
}

static unsigned number_in(struct slice text, size_t offset) {
    unsigned number = 0;
    for (size_t at = offset; at < offset + 4 && at < text.size; at++) {
        number = 10 * number + (unsigned)(text.data[at] - '0');
    }
    return number;
}

/* Small batches are logged, and those of most ids rebuild the collection. A delete leaves point 0
 * as it is, so two never follow each other. */
static void draw_timeline(struct timeline *timeline, struct rng *rng) {
    for (unsigned commit = 1; commit <= COMMITS; commit++) {
        uint16_t *state = timeline->states[commit];
        unsigned dice = rng_below(rng, 60);
        bool may_remove = timeline->kinds[commit - 1] == BATCH_PUT;
        enum batch_kind kind = !may_remove || dice > 15 ? BATCH_PUT
                               : dice > 0               ? BATCH_DELETE_MANY
                                                        : BATCH_DROP;
        timeline->kinds[commit] = kind;
        if (kind == BATCH_DROP) {
            continue;
        }
        memcpy(state, timeline->states[commit - 1], sizeof(written_at));
        for (unsigned left = dice > 57 ? 3 * IDS : 1 + rng_below(rng, 40); left > 0; left--) {
            state[1 + rng_below(rng, IDS - 1)] = kind == BATCH_PUT ? (uint16_t)commit : 0;
        }
        state[0] = kind == BATCH_PUT ? (uint16_t)commit : state[0];
    }
}

static void write_commit(struct timeline *timeline, unsigned commit) {
    struct write write = {0};
    struct error error;
    char texts[2][TEXT_BYTES];
    enum batch_kind kind = timeline->kinds[commit];
    batch_init(&write.batch, kind, slice_of(timeline->name), timeline->sandbox->now_ms, NULL);
    for (unsigned id = 0; kind != BATCH_DROP && id < IDS; id++) {
        unsigned at = timeline->states[commit][id];
        if (at == commit) {
            sandbox_add(&write, (struct record){id_of(id, texts[0]), place_of(id, at), 0,
                                                .properties = properties_of(id, at, texts[1])});
        } else if (at != timeline->states[commit - 1][id]) {
            EXPECT(batch_add_id(&write.batch, id_of(id, texts[0]), &error), "%s", error.message);
        }
    }
    sandbox_apply(timeline->sandbox, &write);
}

static void *keep_writing(void *context) {
    struct timeline *timeline = context;
    for (unsigned commit = 1; commit <= COMMITS; commit++) {
        write_commit(timeline, commit);
        atomic_store(&timeline->answered, commit);
        store_settle(timeline->sandbox->store);
    }
    return NULL;
}

static void *keep_merging(void *context) {
    struct race *race = context;
    while (!atomic_load(&race->is_stopping)) {
        struct error error;
        enum maintenance result = store_maintain(race->sandbox.store, (struct progress){0}, &error);
        EXPECT(result != MAINTENANCE_FAILED, "%s", error.message);
        store_await_maintenance(race->sandbox.store, &race->is_stopping);
    }
    return NULL;
}

static void *keep_compacting(void *context) {
    struct race *race = context;
    while (!atomic_load(&race->is_stopping)) {
        if (store_compact(race->sandbox.store, (struct progress){0})) {
            race->compaction_count++;
        } else {
            store_await_compaction(race->sandbox.store);
        }
    }
    return NULL;
}

static void expect_row(const struct row *row, const uint16_t *state) {
    char text[TEXT_BYTES];
    unsigned id = number_in(row->id, 0);
    EXPECT(id < IDS && state[id] != 0, "point %u is not stored", id);
    EXPECT(row->z == z_of_point(place_of(id, state[id])), "point %u is elsewhere", id);
    EXPECT(slice_equal(row->properties, properties_of(id, state[id], text)), "point %u differs",
           id);
}

static void expect_rows_and_ids(struct source *source, const uint16_t *state, uint64_t count) {
    struct cursor *points = source->points;
    uint64_t row_count = 0;
    for (bool has_row = points->seek(points, 0, SLICE("")); has_row;
         has_row = points->next(points)) {
        expect_row(&points->row, state);
        row_count++;
    }
    uint64_t id_count = 0;
    for (struct row row = {0}; source->next_by_id(source, row.id, &row); id_count++) {
        expect_row(&row, state);
    }
    EXPECT(source->point_count == count && row_count == count && id_count == count, "wrong total");
}

static uint64_t count_matches(struct source *source, const char *query_string) {
    struct search search = {0};
    struct planner planner = {0};
    struct error error;
    struct search_input input = {SEARCH_COUNT, SLICE("c"), .query_string = slice_of(query_string)};
    EXPECT(search_read(&search, &input, &error), "%s", error.message);
    struct query query = search_query(&search);
    query.budget.work = UINT32_MAX;
    EXPECT(planner_count(&planner, source, &query) == OUTCOME_ANSWERED, "no answer");
    uint64_t count = planner.cell_counts.count > 0 ? planner.cell_counts.cells[0].count : 0;
    planner_free(&planner);
    search_free(&search);
    return count;
}

static uint64_t count_of(const uint16_t *state) {
    uint64_t count = 0;
    for (unsigned id = 0; id < IDS; id++) {
        count += state[id] != 0;
    }
    return count;
}

static void expect_state(struct source *source, const uint16_t *state) {
    uint64_t in_box = 0;
    uint64_t of_kind = 0;
    for (unsigned id = 0; id < IDS; id++) {
        in_box += state[id] != 0 && place_of(id, state[id]).lat <= 1500000;
        of_kind += state[id] != 0 && (id + state[id]) % KINDS == 1;
    }
    expect_rows_and_ids(source, state, count_of(state));
    EXPECT(count_matches(source, "bbox=-1,-1,1,0.15") == in_box, "the count tree is wrong");
    EXPECT(count_matches(source, "where=kind=k1") == of_kind, "the postings are wrong");
}

/* It must be at a commit from the last that was answered before it to the one in flight. */
static void read_once(struct snapshot *snapshot, struct timeline *timeline) {
    struct collection collection = {0};
    struct row clock;
    struct error error;
    unsigned commit = atomic_load(&timeline->answered);
    snapshot_begin(snapshot);
    unsigned last = atomic_load(&timeline->answered);
    last += last < COMMITS;
    unsigned shown = 0;
    if (snapshot_find_collection(snapshot, slice_of(timeline->name), &collection)) {
        EXPECT(snapshot_find_point(snapshot, &collection, SLICE("0000"), &clock), "no point 0");
        shown = number_in(clock.properties, strlen("{\"at\":")) - 1000;
    }
    while (commit <= last && (timeline->states[commit][0] != shown ||
                              count_of(timeline->states[commit]) != collection.point_count)) {
        commit++;
    }
    EXPECT(commit <= last, "a snapshot is at commit %u, and the writer at %u", shown, last);
    if (shown != 0) {
        expect_state(snapshot_source(snapshot, &collection), timeline->states[commit]);
    }
    EXPECT(snapshot_end(snapshot, &error), "%s", error.message);
}

static void *keep_reading(void *context) {
    struct race *race = context;
    struct snapshot *snapshot = snapshot_new(race->sandbox.store);
    for (unsigned turn = 0; !atomic_load(&race->is_stopping); turn++) {
        race->reads_during_merges += store_statistics(race->sandbox.store).is_merging;
        read_once(snapshot, &race->timelines[turn % WRITERS]);
    }
    snapshot_free(snapshot);
    return NULL;
}

static void run_race(struct race *race) {
    pthread_t writers[WRITERS];
    void *(*const tasks[])(void *) = {keep_reading, keep_reading, keep_merging, keep_compacting};
    pthread_t others[COUNT_OF(tasks)];
    for (size_t at = 0; at < COUNT_OF(others); at++) {
        ck_assert_int_eq(pthread_create(&others[at], NULL, tasks[at], race), 0);
    }
    for (size_t at = 0; at < WRITERS; at++) {
        ck_assert_int_eq(pthread_create(&writers[at], NULL, keep_writing, &race->timelines[at]), 0);
    }
    for (size_t at = 0; at < WRITERS; at++) {
        pthread_join(writers[at], NULL);
    }
    atomic_store(&race->is_stopping, true);
    store_wake_maintenance(race->sandbox.store);
    store_wake_compaction(race->sandbox.store);
    for (size_t at = 0; at < COUNT_OF(others); at++) {
        pthread_join(others[at], NULL);
    }
}

START_TEST(every_snapshot_is_the_state_after_some_commit) {
    struct race *race = memory_new(1, sizeof *race);
    struct rng rng = rng_seeded(1);
    sandbox_open(&race->sandbox);
    race->sandbox.write_memory_bytes = 256 * 1024;
    sandbox_reopen(&race->sandbox);
    for (size_t at = 0; at < WRITERS; at++) {
        race->timelines[at].sandbox = &race->sandbox;
        race->timelines[at].name[0] = (char)('a' + at);
        draw_timeline(&race->timelines[at], &rng);
    }
    run_race(race);
    ck_assert_uint_ge(store_statistics(race->sandbox.store).merge_count, 10);
    ck_assert_uint_gt(race->reads_during_merges, 0);
    ck_assert_uint_gt(race->compaction_count, 0);
    sandbox_reopen(&race->sandbox);
    for (size_t at = 0; at < WRITERS; at++) {
        read_once(race->sandbox.snapshot, &race->timelines[at]);
    }
    sandbox_close(&race->sandbox);
    free(race);
}
END_TEST

SUITE("threads", every_snapshot_is_the_state_after_some_commit)
