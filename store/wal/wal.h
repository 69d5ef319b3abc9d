/* Writes the write-ahead log (wal_format.h). One thread at a time. */
#pragma once

#include "store/wal/wal_format.h"

/* Set `directory`, and zero the rest. */
struct wal {
    int directory;
    bool has_files;
    int files[WAL_FILE_COUNT];
    uint64_t file_bytes[WAL_FILE_COUNT];
    struct wal_header header; /* of the file that takes frames; zero while the log is not in use */
    uint64_t end;             /* of its last frame */
    /* A flush has failed. The kernel may have dropped the pages and will report success next time,
     * so nothing more may be written until a restart has read what is really there. */
    bool is_broken;
};

static inline bool wal_is_in_use(const struct wal *wal) {
    return wal->header.generation != 0;
}

/* Renames files that hold the frames of some other store, as a restore leaves them, by adding
 * "~". */
void wal_set_aside_foreign(int directory);

/* Starts a log with a new id, at generation 1. It is on disk when this returns. */
bool wal_start(struct wal *wal, struct error *error);
/* Goes on with a log that has been read: its last frame runs from `last_frame` to `end`. */
bool wal_resume(struct wal *wal, struct wal_header header, uint64_t last_frame, uint64_t end,
                struct error *error);

/* Returns when the frame is on disk. A little room is kept for those that `may_use_reserve`, so
 * that a full disk can be relieved. After a failure the frame is not in the log, unless the log
 * `is_broken`: then nobody knows. */
bool wal_append(struct wal *wal, struct slice records, bool may_use_reserve, struct error *error);

/* Each needs the other file's generation to be merged. The first begins the next generation there,
 * and the second gives its blocks back, returning whether it had any. */
bool wal_switch(struct wal *wal, struct error *error);
bool wal_trim_spare_file(struct wal *wal);

/* Once the store no longer names the log: empties the files. */
void wal_stop(struct wal *wal);
/* Also deletes the files, if the log is not in use. */
void wal_close(struct wal *wal);
