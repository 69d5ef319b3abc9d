/* A real store in a temporary directory, with the collection "c". Any surprise fails the test. */
#pragma once

#include "store/snapshot.h"
#include "store/write/apply.h"
#include "store/write/maintenance.h"

struct sandbox {
    char directory[64];
    struct store *store;
    struct snapshot *snapshot;
    int64_t now_ms;
    uint64_t write_memory_bytes; /* for the next sandbox_reopen; 0 for the default */
};

void sandbox_open(struct sandbox *sandbox);
/* As after a crash: recent rows are replayed from the log. */
void sandbox_reopen(struct sandbox *sandbox);

/* Checks the store, then removes it. */
void sandbox_close(struct sandbox *sandbox);

void sandbox_checkpoint(struct sandbox *sandbox);
void sandbox_check(struct sandbox *sandbox);
void sandbox_collect_garbage(struct sandbox *sandbox);

/* A write on "c", and its end, which frees the batch. */
struct write sandbox_write(struct sandbox *sandbox, enum batch_kind kind, struct slice payload);
void sandbox_add(struct write *write, struct record record);
void sandbox_apply(struct sandbox *sandbox, struct write *write);

/* Begins the snapshot and ends it. */
struct source *sandbox_begin_reading(struct sandbox *sandbox);
void sandbox_end_reading(struct sandbox *sandbox);
