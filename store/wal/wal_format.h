/* The bytes of a log file. docs/format.md specifies them; change both or neither.
 *
 * The log is two files, used in turn. Each use is a generation, whose frames are written over those
 * of an earlier one: a flush is quickest when the file need not grow. A marker, drawn at random for
 * each generation, tells its frames from the old ones and from anything that a user has stored. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "base/slice.h"

enum {
    WAL_FILE_COUNT = 2,
    WAL_HEADER_BYTES = 44,
    WAL_FIRST_FRAME = 4096, /* the header has a block to itself, so no append can tear it */
    WAL_LEAST_FILE_BYTES = WAL_FIRST_FRAME + 32 * 1024, /* a shorter file has been cut */
    WAL_FRAME_HEAD_BYTES = 16,
    WAL_FRAME_MAX_BYTES = 64 * 1024 * 1024,
};

struct wal_header {
    uint64_t log_id;     /* the store names the one log that belongs to it */
    uint64_t generation; /* 0 for a file that is not in use */
    uint64_t marker;
    uint64_t previous_end; /* where the frames of the generation before this one end */
};

const char *wal_file_name(uint64_t generation);

void wal_header_encode(const struct wal_header *header, char bytes[WAL_HEADER_BYTES]);
/* False if the file cannot be read, or does not start with a header. */
bool wal_header_read(int file, struct wal_header *header);

/* A frame is the marker, the size of its records, their checksum, and the records. */
void wal_frame_head_encode(uint64_t marker, uint64_t offset, struct slice records,
                           char head[WAL_FRAME_HEAD_BYTES]);
