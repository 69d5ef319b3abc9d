#include <stdio.h>

#include "base/memory_limit.h"
#include "store/view.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/sandbox.h"

enum { FILE_BYTES = 64 * 1024 * 1024, FAULTS_WORTH_THE_FILE = 1024, SECOND_US = 1000 * 1000 };

/* As the kernel has it: the flag "rr" of a map stands for MADV_RANDOM. */
static bool kernel_reads_ahead(const struct sandbox *sandbox) {
    char name[128];
    char line[512];
    snprintf(name, sizeof name, "%s/" STORE_FILE_NAME "\n", strrchr(sandbox->directory, '/'));
    FILE *maps = fopen("/proc/self/smaps", "re");
    ck_assert_ptr_nonnull(maps);
    bool is_store = false;
    while (fgets(line, sizeof line, maps) && !(is_store && strstr(line, "VmFlags:"))) {
        is_store |= strstr(line, name) != NULL;
    }
    fclose(maps);
    ck_assert(is_store);
    return !strstr(line, " rr");
}

START_TEST(only_long_work_reads_ahead_and_only_while_it_lasts) {
    struct sandbox sandbox;
    struct error error;
    sandbox_open(&sandbox);
    snapshot_begin(sandbox.snapshot);
    ck_assert(!kernel_reads_ahead(&sandbox));
    sandbox_end_reading(&sandbox);

    struct snapshot *scan = snapshot_new(sandbox.store);
    struct txn txn = {0};
    snapshot_read_ahead(scan);
    snapshot_begin(scan);
    ck_assert(kernel_reads_ahead(&sandbox));
    txn_begin(&txn, sandbox.store, true);
    txn_read_ahead(&txn);
    ck_assert(snapshot_end(scan, &error));
    txn_commit_and_go_on(&txn);
    ck_assert(kernel_reads_ahead(&sandbox));
    ck_assert(txn_end(&txn, &error));
    ck_assert(!kernel_reads_ahead(&sandbox));
    snapshot_free(scan);
    sandbox_close(&sandbox);
}

START_TEST(rebuilds_merges_and_copies_let_go_of_it) {
    struct sandbox sandbox;
    struct error error;
    sandbox_open(&sandbox);
    for (unsigned round = 0; round < 3; round++) {
        struct write write = sandbox_write(&sandbox, BATCH_PUT, SLICE(""));
        for (unsigned number = 0; number < (round == 1 ? 12000 : 500); number++) {
            char id[16];
            snprintf(id, sizeof id, "%u", number);
            sandbox_add(
                &write,
                (struct record){slice_of(id), {(int32_t)number, 0}, 0, .properties = SLICE("{}")});
        }
        sandbox_apply(&sandbox, &write);
        sandbox_checkpoint(&sandbox);
    }
    sandbox_collect_garbage(&sandbox);
    FILE *copy = tmpfile();
    ck_assert(store_copy_to(sandbox.store, fileno(copy), sandbox.directory, &error));
    fclose(copy);
    ck_assert(!kernel_reads_ahead(&sandbox));
    sandbox_close(&sandbox);
}

static bool reads_ahead_after(struct sandbox *sandbox, uint64_t file_bytes, uint64_t new_faults,
                              int64_t now_s) {
    struct read_ahead *read_ahead = &sandbox->store->read_ahead;
    read_ahead_review(read_ahead, file_bytes, read_ahead->faults_seen + new_faults,
                      now_s * SECOND_US);
    return kernel_reads_ahead(sandbox);
}

START_TEST(a_cold_store_warms_up_once_that_pays_and_until_it_is_warm) {
    struct sandbox sandbox;
    sandbox_open(&sandbox);
    ck_assert(!reads_ahead_after(&sandbox, FILE_BYTES, FAULTS_WORTH_THE_FILE / 2, 0));
    ck_assert(reads_ahead_after(&sandbox, FILE_BYTES, FAULTS_WORTH_THE_FILE / 2, 100));
    ck_assert(reads_ahead_after(&sandbox, FILE_BYTES, 1, 200));
    ck_assert(reads_ahead_after(&sandbox, FILE_BYTES, 0, 201));
    ck_assert(!reads_ahead_after(&sandbox, FILE_BYTES, 0, 300));

    /* Evicted again; and then pages go as fast as they come. */
    ck_assert(reads_ahead_after(&sandbox, FILE_BYTES, FAULTS_WORTH_THE_FILE, 400));
    ck_assert(!reads_ahead_after(&sandbox, FILE_BYTES, FAULTS_WORTH_THE_FILE, 401));
    sandbox_close(&sandbox);
}

START_TEST(a_store_larger_than_memory_never_warms_up) {
    struct sandbox sandbox;
    sandbox_open(&sandbox);
    ck_assert(!reads_ahead_after(&sandbox, memory_limit_bytes(), UINT32_MAX, 0));
    sandbox_close(&sandbox);
}

SUITE("read-ahead", only_long_work_reads_ahead_and_only_while_it_lasts,
      rebuilds_merges_and_copies_let_go_of_it,
      a_cold_store_warms_up_once_that_pays_and_until_it_is_warm,
      a_store_larger_than_memory_never_warms_up)
