#include "base/spool.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { WINDOW_LEAST_BYTES = 8 * 1024, WINDOW_MOST_BYTES = 128 * 1024 };

void spool_free(struct spool *spool) {
    if (spool->has_file) {
        disk_share_give_back(spool->share, spool->file_size); /* first, since closing is slow */
        disk_share_release(spool->share);
        close(spool->file);
    }
    buffer_free(&spool->tail);
    *spool = spool_beside(spool);
}

static int open_nameless_file(const char *directory) {
    int file = open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (file >= 0 || errno != EOPNOTSUPP) {
        return file;
    }
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/spool-XXXXXX", directory);
    file = mkostemp(path, O_CLOEXEC);
    if (file >= 0) {
        unlink(path);
    }
    return file;
}

bool spool_flush(struct spool *spool, struct error *error) {
    if (!spool->has_file) {
        spool->file = open_nameless_file(spool->directory);
        if (spool->file < 0) {
            return FAIL_ERRNO(error, "cannot create a temporary file in %s", spool->directory);
        }
        spool->has_file = true;
        disk_share_retain(spool->share);
    }
    if (!disk_share_take(spool->share, spool->tail.size, error)) {
        return false;
    }
    while (spool->tail.size > 0) {
        ssize_t written =
            pwrite(spool->file, spool->tail.data, spool->tail.size, (off_t)spool->file_size);
        if (written > 0) {
            spool->file_size += (uint64_t)written;
            buffer_drop_front(&spool->tail, (size_t)written);
        } else if (errno != EINTR) {
            disk_share_give_back(spool->share, spool->tail.size);
            return FAIL_ERRNO(error, "cannot write a temporary file in %s", spool->directory);
        }
    }
    return true;
}

bool spool_append(struct spool *spool, struct slice bytes, struct error *error) {
    buffer_append(&spool->tail, bytes);
    if (spool->tail.size < SPOOL_MEMORY_BYTES || !spool->directory) {
        return true;
    }
    return spool_flush(spool, error);
}

struct spool_reader spool_reader_at(const struct spool *spool, uint64_t start, uint64_t end) {
    assert(start <= spool_size(spool));
    struct spool_reader reader = {
        .spool = spool, .fetched = start, .end = end, .window_bytes = WINDOW_MOST_BYTES};
    if (start >= spool->file_size) {
        struct slice tail = slice_after(buffer_slice(&spool->tail), start - spool->file_size);
        reader.ready = slice_head(tail, end - start);
        reader.fetched = end;
    }
    return reader;
}

void spool_reader_free(struct spool_reader *reader) {
    buffer_free(&reader->window);
}

/* Copies some of the `size` bytes at `offset`. Returns how many, or less than one on failure. */
static ssize_t copy_out(const struct spool *spool, uint64_t offset, char *target, size_t size) {
    if (offset >= spool->file_size) {
        memcpy(target, spool->tail.data + (offset - spool->file_size), size);
        return (ssize_t)size;
    }
    uint64_t in_file = spool->file_size - offset;
    errno = EIO; /* for a file that shrank while it was read */
    return pread(spool->file, target, size < in_file ? size : in_file, (off_t)offset);
}

bool spool_reader_fill(struct spool_reader *reader, size_t size, struct error *error) {
    uint64_t left = spool_reader_left(reader);
    if (left < size) {
        return FAIL(error, ERROR_CORRUPT, "the data ends in the middle of a record");
    }
    if (reader->ready.size >= size) {
        return true;
    }
    struct buffer *window = &reader->window;
    buffer_drop_front(window, window->size - reader->ready.size);
    size_t wanted =
        reader->window_bytes < WINDOW_MOST_BYTES ? reader->window_bytes : WINDOW_MOST_BYTES;
    wanted = wanted > WINDOW_LEAST_BYTES ? wanted : WINDOW_LEAST_BYTES;
    wanted = wanted > size ? wanted : size;
    wanted = wanted < left ? wanted : left;
    while (window->size < wanted) {
        size_t missing = wanted - window->size;
        ssize_t got =
            copy_out(reader->spool, reader->fetched, buffer_reserve(window, missing), missing);
        if (got > 0) {
            window->size += (size_t)got;
            reader->fetched += (uint64_t)got;
        } else if (errno != EINTR) {
            return FAIL_ERRNO(error, "cannot read the file");
        }
    }
    reader->ready = buffer_slice(window);
    return true;
}
