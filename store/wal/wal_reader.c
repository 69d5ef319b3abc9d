#include "store/wal/wal_reader.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

enum { WINDOW_BYTES = 256 * 1024, MARKER_BYTES = 8 };

void wal_reader_free(struct wal_reader *reader) {
    buffer_free(&reader->window);
}

/* The `size` bytes at `offset`, or those of them that the file has. */
static struct slice bytes_at(struct wal_reader *reader, uint64_t offset, size_t size) {
    struct buffer *window = &reader->window;
    if (offset < reader->window_offset || offset + size > reader->window_offset + window->size) {
        size_t wanted = size > WINDOW_BYTES ? size : WINDOW_BYTES;
        window->size = 0;
        reader->window_offset = offset;
        for (ssize_t got = 1; got > 0 && window->size < wanted;) {
            size_t missing = wanted - window->size;
            got = pread(reader->file, buffer_reserve(window, missing), missing,
                        (off_t)(offset + window->size));
            window->size += got > 0 ? (size_t)got : 0;
            reader->read_errno = got < 0 ? errno : reader->read_errno;
        }
    }
    return slice_head(slice_after(buffer_slice(window), offset - reader->window_offset), size);
}

static bool read_frame(struct wal_reader *reader, uint64_t offset, struct slice *records) {
    struct slice head = bytes_at(reader, offset, WAL_FRAME_HEAD_BYTES);
    if (head.size < WAL_FRAME_HEAD_BYTES || be64_read(head.data) != reader->header.marker ||
        be32_read(head.data + 8) > WAL_FRAME_MAX_BYTES) {
        return false;
    }
    size_t size = WAL_FRAME_HEAD_BYTES + be32_read(head.data + 8);
    struct slice frame = bytes_at(reader, offset, size);
    if (frame.size < size) {
        return false;
    }
    char expected[WAL_FRAME_HEAD_BYTES];
    *records = slice_after(frame, WAL_FRAME_HEAD_BYTES);
    wal_frame_head_encode(reader->header.marker, offset, *records, expected);
    return memcmp(frame.data, expected, sizeof expected) == 0;
}

static bool has_frame_after(struct wal_reader *reader, uint64_t offset) {
    char marker[MARKER_BYTES];
    be64_write(marker, reader->header.marker);
    for (offset++;;) {
        struct slice bytes = bytes_at(reader, offset, WINDOW_BYTES);
        if (bytes.size < WAL_FRAME_HEAD_BYTES) {
            return false;
        }
        const char *found = memmem(bytes.data, bytes.size, marker, sizeof marker);
        if (!found) {
            offset += bytes.size - (sizeof marker - 1);
            continue;
        }
        offset += (uint64_t)(found - bytes.data);
        if (read_frame(reader, offset++, &(struct slice){0})) {
            return true;
        }
    }
}

enum wal_read wal_reader_next(struct wal_reader *reader, struct slice *records,
                              struct error *error) {
    const char *name = wal_file_name(reader->header.generation);
    reader->end = reader->end > 0 ? reader->end : WAL_FIRST_FRAME;
    bool is_whole = read_frame(reader, reader->end, records);
    bool must_be_whole = !is_whole && has_frame_after(reader, reader->end);
    if (must_be_whole) {
        reader->window.size = 0; /* a daemon may have finished it since we first looked */
        is_whole = read_frame(reader, reader->end, records);
    }
    if (is_whole) {
        reader->last_frame = reader->end;
        reader->end += WAL_FRAME_HEAD_BYTES + records->size;
        return WAL_READ_FRAME;
    }
    if (reader->read_errno != 0) {
        errno = reader->read_errno;
        error_set_from_errno(error, "cannot read the log file %s", name);
        return WAL_READ_FAILED;
    }
    if (must_be_whole) {
        error_set(error, ERROR_CORRUPT,
                  "the log file %s is damaged at byte %" PRIu64
                  ", before writes that were acknowledged; restore a backup",
                  name, reader->end);
        return WAL_READ_FAILED;
    }
    return WAL_READ_END;
}
