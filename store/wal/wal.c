#include "store/wal/wal.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/memory.h"
#include "store/store.h"
#include "store/wal/wal_reader.h"

enum {
    RESERVE_BYTES = 16 * 1024,
    /* A file grows by zeros ahead of its frames, so that most flushes change no metadata. */
    GROWTH_MOST_BYTES = 1024 * 1024,
};

static bool write_all(int file, struct slice bytes, uint64_t offset) {
    while (bytes.size > 0) {
        ssize_t written = pwrite(file, bytes.data, bytes.size, (off_t)offset);
        if (written < 0 && errno != EINTR) {
            return false;
        }
        size_t size = written > 0 ? (size_t)written : 0;
        bytes = slice_after(bytes, size);
        offset += size;
    }
    return true;
}

/* One system call, unless it is cut short. */
static bool write_frame(int file, struct slice head, struct slice records, uint64_t offset) {
    struct iovec parts[] = {{(void *)head.data, head.size}, {(void *)records.data, records.size}};
    if (pwritev(file, parts, 2, (off_t)offset) == (ssize_t)(head.size + records.size)) {
        return true;
    }
    /* The head goes last: if the rest fails, what is there is no frame. */
    return write_all(file, records, offset + head.size) && write_all(file, head, offset);
}

static bool write_zeros(int file, uint64_t from, uint64_t to) {
    static const char ZEROS[64 * 1024];
    for (; from < to; from += sizeof ZEROS) {
        if (!write_all(file, slice_head((struct slice){ZEROS, sizeof ZEROS}, to - from), from)) {
            return false;
        }
    }
    return true;
}

static bool fail_to_write(size_t which, struct error *error) {
    return FAIL_ERRNO(error, "cannot write the log file %s", wal_file_name(which));
}

static bool flush(struct wal *wal, size_t which, struct error *error) {
    if (fdatasync(wal->files[which]) != 0) {
        wal->is_broken = true;
        error_set_from_errno(error, "cannot flush the log file %s", wal_file_name(which));
        error->code = ERROR_INTERNAL;
        return false;
    }
    return true;
}

static bool write_header(struct wal *wal, size_t which, const struct wal_header *header,
                         struct error *error) {
    char bytes[WAL_HEADER_BYTES];
    wal_header_encode(header, bytes);
    if (!write_all(wal->files[which], (struct slice){bytes, sizeof bytes}, 0)) {
        return fail_to_write(which, error);
    }
    return true;
}

static void shorten(struct wal *wal, size_t which, uint64_t size) {
    if (ftruncate(wal->files[which], (off_t)size) == 0) {
        wal->file_bytes[which] = size;
    }
}

/* The files hold the same data as data.mdb, so they get its permissions and, from root, its
 * owner. */
static int open_file(int directory, size_t which, uint64_t *size) {
    struct stat data;
    struct stat status;
    if (fstatat(directory, STORE_FILE_NAME, &data, 0) != 0) {
        data = (struct stat){.st_mode = 0600, .st_uid = geteuid(), .st_gid = getegid()};
    }
    int file =
        openat(directory, wal_file_name(which), O_RDWR | O_CREAT | O_CLOEXEC, data.st_mode & 0666);
    if (file >= 0 && fstat(file, &status) == 0) {
        *size = (uint64_t)status.st_size;
        if (geteuid() == 0 && (status.st_uid != data.st_uid || status.st_gid != data.st_gid)) {
            (void)!fchown(file, data.st_uid, data.st_gid);
        }
    }
    return file;
}

static bool open_files(struct wal *wal, struct error *error) {
    for (size_t which = 0; !wal->has_files && which < WAL_FILE_COUNT; which++) {
        wal->files[which] = open_file(wal->directory, which, &wal->file_bytes[which]);
        if (wal->files[which] < 0) {
            error_set_from_errno(error, "cannot open the log file %s", wal_file_name(which));
            while (which > 0) {
                close(wal->files[--which]);
            }
            return false;
        }
    }
    wal->has_files = true;
    return true;
}

static struct wal_header header_after(const struct wal_header *header, uint64_t end) {
    struct wal_header next = {header->log_id, header->generation + 1, 0, end};
    arc4random_buf(&next.marker, sizeof next.marker);
    return next;
}

void wal_set_aside_foreign(int directory) {
    for (size_t which = 0; which < WAL_FILE_COUNT; which++) {
        const char *name = wal_file_name(which);
        struct wal_reader reader = {.file = openat(directory, name, O_RDONLY | O_CLOEXEC)};
        struct error ignored;
        if (reader.file < 0) {
            continue;
        }
        if (wal_header_read(reader.file, &reader.header) && reader.header.generation != 0 &&
            wal_reader_next(&reader, &(struct slice){0}, &ignored) != WAL_READ_END) {
            char aside[16];
            snprintf(aside, sizeof aside, "%s~", name);
            renameat(directory, name, directory, aside);
        }
        wal_reader_free(&reader);
        close(reader.file);
    }
}

static bool prepare_file(struct wal *wal, size_t which, const struct wal_header *header,
                         struct error *error) {
    /* Also over a file that is there already, whose last flush may have failed. */
    if (!write_zeros(wal->files[which], 0, WAL_LEAST_FILE_BYTES)) {
        return fail_to_write(which, error);
    }
    if (wal->file_bytes[which] < WAL_LEAST_FILE_BYTES) {
        wal->file_bytes[which] = WAL_LEAST_FILE_BYTES;
    }
    if (!write_header(wal, which, header, error)) {
        return false;
    }
    return flush(wal, which, error);
}

/* Both files get a header, so that a missing or emptied one always means a loss. */
bool wal_start(struct wal *wal, struct error *error) {
    assert(!wal_is_in_use(wal));
    struct wal_header unused = {0};
    arc4random_buf(&unused.log_id, sizeof unused.log_id);
    struct wal_header first = header_after(&unused, 0);
    if (!open_files(wal, error) || !prepare_file(wal, 0, &unused, error) ||
        !prepare_file(wal, 1, &first, error)) {
        return false;
    }
    if (fsync(wal->directory) != 0) {
        wal->is_broken = true;
        return FAIL_ERRNO(error, "cannot flush the data directory");
    }
    wal->header = first;
    wal->end = WAL_FIRST_FRAME;
    return true;
}

/* The last process may have died before its flush, or seen it fail, and we have read the kernel's
 * cache. Writing the header and the last frame again makes sure of them before anything follows. */
bool wal_resume(struct wal *wal, struct wal_header header, uint64_t last_frame, uint64_t end,
                struct error *error) {
    size_t which = header.generation % WAL_FILE_COUNT;
    if (!open_files(wal, error)) {
        return false;
    }
    wal->header = header;
    wal->end = end;
    size_t size = last_frame > 0 ? end - last_frame : 0;
    char *frame = memory_resize(NULL, size, 1);
    errno = EIO;
    bool is_written = pread(wal->files[which], frame, size, (off_t)last_frame) == (ssize_t)size &&
                      write_all(wal->files[which], (struct slice){frame, size}, last_frame);
    if (!is_written) {
        fail_to_write(which, error);
    }
    free(frame);
    if (!is_written || !write_header(wal, which, &header, error)) {
        return false;
    }
    return flush(wal, which, error);
}

/* Makes sure of `reserve` bytes after a frame that will end at `end`. */
static bool grow(struct wal *wal, size_t which, uint64_t end, uint64_t reserve) {
    uint64_t size = wal->file_bytes[which];
    if (end + reserve <= size) {
        return true;
    }
    uint64_t from = end > size ? end : size;
    uint64_t target = end + reserve + (size / 4 < GROWTH_MOST_BYTES ? size / 4 : GROWTH_MOST_BYTES);
    if (!write_zeros(wal->files[which], from, target)) {
        target = end + reserve;
        shorten(wal, which, size);
        if (!write_zeros(wal->files[which], from, target)) {
            return false;
        }
    }
    wal->file_bytes[which] = target;
    return true;
}

bool wal_append(struct wal *wal, struct slice records, bool may_use_reserve, struct error *error) {
    assert(wal_is_in_use(wal) && !wal->is_broken && records.size <= WAL_FRAME_MAX_BYTES);
    size_t which = wal->header.generation % WAL_FILE_COUNT;
    uint64_t former_size = wal->file_bytes[which];
    char head[WAL_FRAME_HEAD_BYTES];
    uint64_t end = wal->end + sizeof head + records.size;
    wal_frame_head_encode(wal->header.marker, wal->end, records, head);
    if (!grow(wal, which, end, may_use_reserve ? 0 : RESERVE_BYTES) ||
        !write_frame(wal->files[which], (struct slice){head, sizeof head}, records, wal->end)) {
        fail_to_write(which, error);
        /* What was cut off may have been zeros anyway, so the frame could still be whole. */
        write_zeros(wal->files[which], wal->end, wal->end + sizeof head);
        shorten(wal, which, former_size);
        return false;
    }
    if (!flush(wal, which, error)) {
        return false;
    }
    wal->end = end;
    return true;
}

bool wal_switch(struct wal *wal, struct error *error) {
    assert(wal_is_in_use(wal) && !wal->is_broken);
    struct wal_header next = header_after(&wal->header, wal->end);
    size_t which = next.generation % WAL_FILE_COUNT;
    if (!write_header(wal, which, &next, error) || !flush(wal, which, error)) {
        return false;
    }
    wal->header = next;
    wal->end = WAL_FIRST_FRAME;
    return true;
}

bool wal_trim_spare_file(struct wal *wal) {
    size_t which = (wal->header.generation + 1) % WAL_FILE_COUNT;
    if (wal->file_bytes[which] <= WAL_LEAST_FILE_BYTES) {
        return false;
    }
    shorten(wal, which, WAL_LEAST_FILE_BYTES);
    return true;
}

void wal_stop(struct wal *wal) {
    struct error ignored; /* nothing depends on these files any more */
    wal->header = (struct wal_header){0};
    for (size_t which = 0; which < WAL_FILE_COUNT; which++) {
        write_header(wal, which, &wal->header, &ignored);
        shorten(wal, which, WAL_LEAST_FILE_BYTES);
    }
}

void wal_close(struct wal *wal) {
    for (size_t which = 0; wal->has_files && which < WAL_FILE_COUNT; which++) {
        close(wal->files[which]);
        if (!wal_is_in_use(wal) && !wal->is_broken) {
            unlinkat(wal->directory, wal_file_name(which), 0);
        }
    }
    wal->has_files = false;
}
