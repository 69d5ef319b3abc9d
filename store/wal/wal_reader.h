/* Reads the frames of one generation of the log, also while a daemon appends to it.
 *
 * A frame is flushed before the next is written. So only the last can be torn by a power cut, and
 * nobody was told that it is stored: it is dropped. A bad frame with a good one after it was once
 * whole and acknowledged, and is reported as damage. */
#pragma once

#include "base/buffer.h"
#include "store/wal/wal_format.h"

/* Set the first two members, and zero the rest. */
struct wal_reader {
    int file;
    struct wal_header header;
    uint64_t last_frame; /* where the last frame that was read starts; 0 for none */
    uint64_t end;        /* and where it ends */
    struct buffer window;
    uint64_t window_offset;
    int read_errno;
};

void wal_reader_free(struct wal_reader *reader);

enum wal_read { WAL_READ_FRAME, WAL_READ_END, WAL_READ_FAILED };

/* The records last until the next call. */
enum wal_read wal_reader_next(struct wal_reader *reader, struct slice *records,
                              struct error *error);
