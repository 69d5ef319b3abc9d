/* The records are those of PKWARE's APPNOTE.TXT. */
#include "server/cli/gis/zip.h"

enum {
    END_BYTES = 22,
    END_MAX_COMMENT_BYTES = 65535,
    LOCATOR_BYTES = 20,
    END64_BYTES = 56,
    ENTRY_BYTES = 46,
    FLAG_ENCRYPTED = 1,
    EXTRA_UNICODE_PATH = 0x7075,
    UNICODE_PATH_OFFSET = 5,
};

struct directory {
    uint64_t offset;
    uint64_t size;
};

static uint64_t number_at(struct slice record, size_t offset, size_t size) {
    uint64_t number = 0;
    while (size-- > 0) {
        number = number << 8 | (uint8_t)record.data[offset + size];
    }
    return number;
}

static bool fail_damaged(struct error *error) {
    return FAIL(error, ERROR_BAD_BODY, "the zip archive is damaged or cut short");
}

/* `tail` is the end of the archive. A Zip64 record stands right before its locator. */
static bool find_directory(struct slice tail, struct directory *directory) {
    for (size_t end = tail.size; end >= END_BYTES; end--) {
        size_t start = end - END_BYTES;
        struct slice record = slice_after(tail, start);
        if (!slice_starts_with(record, SLICE("PK\5\6"))) {
            continue;
        }
        *directory = (struct directory){number_at(record, 16, 4), number_at(record, 12, 4)};
        if (start >= LOCATOR_BYTES + END64_BYTES) {
            record = slice_after(tail, start - LOCATOR_BYTES - END64_BYTES);
        }
        if (slice_starts_with(record, SLICE("PK\6\6"))) {
            *directory = (struct directory){number_at(record, 48, 8), number_at(record, 40, 8)};
        }
        return true;
    }
    return false;
}

static bool read_end(const struct spool *archive, struct directory *directory,
                     struct error *error) {
    enum { TAIL_BYTES = END64_BYTES + LOCATOR_BYTES + END_BYTES + END_MAX_COMMENT_BYTES };
    uint64_t size = spool_size(archive);
    struct spool_reader reader =
        spool_reader_at(archive, size > TAIL_BYTES ? size - TAIL_BYTES : 0, size);
    struct slice tail;
    bool ok = spool_read(&reader, spool_reader_left(&reader), &tail, error);
    if (ok && !(find_directory(tail, directory) && directory->offset <= size &&
                directory->size <= size - directory->offset)) {
        ok = fail_damaged(error);
    }
    spool_reader_free(&reader);
    return ok;
}

/* Some tools write a name in their code page, and again in UTF-8. GDAL goes by the second. */
static struct slice preferred_path(struct slice path, struct slice extras) {
    while (extras.size >= 4) {
        struct slice field = slice_head(slice_after(extras, 4), number_at(extras, 2, 2));
        if (number_at(extras, 0, 2) == EXTRA_UNICODE_PATH && field.size > UNICODE_PATH_OFFSET) {
            return slice_after(field, UNICODE_PATH_OFFSET);
        }
        extras = slice_after(extras, 4 + field.size);
    }
    return path;
}

static void add_path(struct buffer *paths, struct slice path) {
    size_t start = paths->size;
    path = slice_after(path, slice_starts_with(path, SLICE("./")) ? 2 : 0);
    bool is_wanted = path.size > 0;
    char previous = '/';
    for (size_t at = 0; at < path.size; at++) {
        char byte = (char)(path.data[at] == '\\' ? '/' : path.data[at]);
        is_wanted &= byte != '\0' && !(byte == '.' && previous == '/');
        buffer_append_byte(paths, byte);
        previous = byte;
    }
    buffer_append_byte(paths, '\0');
    if (!is_wanted || previous == '/' || strstr(paths->data + start, "__MACOSX/")) {
        paths->size = start;
    }
}

static bool read_entry(struct spool_reader *reader, struct buffer *paths, struct error *error) {
    struct slice head;
    if (!spool_read(reader, ENTRY_BYTES, &head, error) ||
        !slice_starts_with(head, SLICE("PK\1\2"))) {
        return fail_damaged(error);
    }
    if (number_at(head, 8, 2) & FLAG_ENCRYPTED) {
        return FAIL(error, ERROR_BAD_BODY, "the zip archive has a password; unpack it first");
    }
    size_t path_size = number_at(head, 28, 2);
    size_t extras_size = number_at(head, 30, 2);
    struct slice rest;
    if (!spool_read(reader, path_size + extras_size + number_at(head, 32, 2), &rest, error)) {
        return fail_damaged(error);
    }
    add_path(paths, preferred_path(slice_head(rest, path_size),
                                   slice_head(slice_after(rest, path_size), extras_size)));
    return true;
}

bool zip_list_files(const struct spool *archive, struct buffer *paths, struct error *error) {
    struct directory directory;
    if (!read_end(archive, &directory, error)) {
        return false;
    }
    struct spool_reader reader =
        spool_reader_at(archive, directory.offset, directory.offset + directory.size);
    bool ok = true;
    while (ok && spool_reader_left(&reader) > 0) {
        ok = read_entry(&reader, paths, error);
    }
    spool_reader_free(&reader);
    return ok;
}
