#include "tests/unit/support/sandbox.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/json_view.h"
#include "store/check.h"
#include "tests/unit/suite.h"

static void open_store(struct sandbox *sandbox) {
    struct error error;
    sandbox->store = store_open_with(
        sandbox->directory, STORE_WRITE,
        (struct store_options){.write_memory_bytes = sandbox->write_memory_bytes}, &error);
    EXPECT(sandbox->store, "%s", error.message);
    sandbox->snapshot = snapshot_new(sandbox->store);
}

static void close_store(struct sandbox *sandbox) {
    snapshot_free(sandbox->snapshot);
    store_close(sandbox->store);
}

void sandbox_open(struct sandbox *sandbox) {
    *sandbox = (struct sandbox){.directory = "/tmp/zgeo-unit-XXXXXX", .now_ms = 1000000};
    ck_assert_ptr_nonnull(mkdtemp(sandbox->directory));
    open_store(sandbox);
}

void sandbox_reopen(struct sandbox *sandbox) {
    close_store(sandbox);
    open_store(sandbox);
}

static void remove_file(const struct sandbox *sandbox, const char *name) {
    char path[128];
    snprintf(path, sizeof path, "%s/%s", sandbox->directory, name);
    unlink(path);
}

void sandbox_close(struct sandbox *sandbox) {
    sandbox_check(sandbox);
    sandbox_checkpoint(sandbox);
    sandbox_check(sandbox);
    close_store(sandbox);
    remove_file(sandbox, STORE_FILE_NAME);
    remove_file(sandbox, "lock.mdb");
    ck_assert_int_eq(rmdir(sandbox->directory), 0);
}

static void fail_on_problem(void *context, const char *problem) {
    (void)context;
    ck_abort_msg("%s", problem);
}

static bool is_container(struct slice text) {
    return json_view_is_object(text) || json_view_is_array(text);
}

void sandbox_check(struct sandbox *sandbox) {
    struct check check = {.is_compact_json = is_container, .report = fail_on_problem};
    struct error error;
    EXPECT(store_check(sandbox->store, &check, &error), "%s", error.message);
}

void sandbox_checkpoint(struct sandbox *sandbox) {
    struct error error;
    EXPECT(store_checkpoint(sandbox->store, (struct progress){0}, &error), "%s", error.message);
}

void sandbox_collect_garbage(struct sandbox *sandbox) {
    struct error error;
    for (bool has_more = true; has_more;) {
        EXPECT(store_collect_garbage(sandbox->store, &has_more, &error), "%s", error.message);
    }
}

struct write sandbox_write(struct sandbox *sandbox, enum batch_kind kind, struct slice payload) {
    struct write write = {0};
    batch_init(&write.batch, kind, SLICE("c"), sandbox->now_ms, sandbox->directory);
    buffer_append(&write.batch.payload.tail, payload);
    return write;
}

void sandbox_add(struct write *write, struct record record) {
    struct error error;
    EXPECT(batch_add_point(&write->batch, &record, &error), "%s", error.message);
}

void sandbox_apply(struct sandbox *sandbox, struct write *write) {
    store_apply(sandbox->store, &write, 1);
    EXPECT(write->has_succeeded, "%s", write->error.message);
    batch_free(&write->batch);
}

struct source *sandbox_begin_reading(struct sandbox *sandbox) {
    struct collection collection;
    snapshot_begin(sandbox->snapshot);
    EXPECT(snapshot_find_collection(sandbox->snapshot, SLICE("c"), &collection), "no collection");
    return snapshot_source(sandbox->snapshot, &collection);
}

void sandbox_end_reading(struct sandbox *sandbox) {
    struct error error;
    EXPECT(snapshot_end(sandbox->snapshot, &error), "%s", error.message);
}
