/* Bytes of any length in bounded memory: written once, then read as often as needed. A small spool
 * stays in memory; a large one moves to a nameless file, which vanishes with the process. */
#pragma once

#include "base/buffer.h"
#include "base/disk_quota.h"
#include "base/error.h"

enum { SPOOL_MEMORY_BYTES = 256 * 1024 };

/* A zeroed struct is an empty spool that never leaves memory. */
struct spool {
    const char *directory; /* for the file; borrowed */
    /* What the file counts against, or NULL. It is borrowed until there is a file, which retains
     * it. */
    struct disk_share *share;
    bool has_file;
    int file;
    uint64_t file_size;
    struct buffer tail; /* the bytes after those in the file */
};

static inline struct spool spool_in(const char *directory) {
    return (struct spool){.directory = directory};
}

/* An empty spool with the directory and the share of another. */
static inline struct spool spool_beside(const struct spool *other) {
    return (struct spool){.directory = other->directory, .share = other->share};
}

/* A spool to read the first `size` bytes of a regular file. It takes the descriptor over. */
static inline struct spool spool_of_file(int file, uint64_t size) {
    return (struct spool){.has_file = true, .file = file, .file_size = size};
}

static inline uint64_t spool_size(const struct spool *spool) {
    return spool->file_size + spool->tail.size;
}

/* Leaves the spool empty and usable. */
void spool_free(struct spool *spool);

bool spool_append(struct spool *spool, struct slice bytes, struct error *error);

/* Moves everything to the file, so that `file` exists and holds all the bytes. */
bool spool_flush(struct spool *spool, struct error *error);

/* Reads a range of a spool from start to end. Readers of one spool are independent, also across
 * threads, as long as nothing is appended. */
struct spool_reader {
    const struct spool *spool;
    uint64_t fetched; /* the offset of the first byte after `ready` */
    uint64_t end;
    struct slice ready;
    struct buffer window;
    size_t window_bytes; /* how much to read at a time, within limits; lower it for many readers */
};

struct spool_reader spool_reader_at(const struct spool *spool, uint64_t start, uint64_t end);
void spool_reader_free(struct spool_reader *reader);

static inline uint64_t spool_reader_left(const struct spool_reader *reader) {
    return reader->end - reader->fetched + reader->ready.size;
}

/* Makes at least `size` bytes ready. Fails if fewer are left. */
bool spool_reader_fill(struct spool_reader *reader, size_t size, struct error *error);

/* The next `size` bytes, valid until the next call. Fails if fewer are left. */
static inline bool spool_read(struct spool_reader *reader, size_t size, struct slice *bytes,
                              struct error *error) {
    if (reader->ready.size < size && !spool_reader_fill(reader, size, error)) {
        return false;
    }
    *bytes = (struct slice){slice_text(reader->ready), size};
    reader->ready = slice_after(reader->ready, size);
    return true;
}
