#include "store/directory.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "store/store.h"

/* A new directory lasts only once its parent is on disk. */
static void sync_parent(const char *path) {
    int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int parent = directory < 0 ? -1 : openat(directory, "..", O_RDONLY | O_CLOEXEC);
    if (parent >= 0) {
        fsync(parent);
        close(parent);
    }
    if (directory >= 0) {
        close(directory);
    }
}

static bool create_with_parents(const char *path, struct error *error) {
    size_t size = strlen(path);
    bool is_made = true;
    for (size_t end = 1; is_made && end <= size; end++) {
        if (path[end] != '/' && path[end] != '\0') {
            continue;
        }
        char *part = memory_copy_text(path, end);
        if (mkdir(part, 0777) == 0) {
            sync_parent(part);
        } else if (errno != EEXIST) {
            is_made = FAIL_ERRNO(error, "cannot create the directory %s", part);
        }
        free(part);
    }
    return is_made;
}

int directory_open(const char *path, bool is_for_writing, struct error *error) {
    if (is_for_writing && access(path, F_OK) != 0 && !create_with_parents(path, error)) {
        return -1;
    }
    int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0) {
        error_set_from_errno(error, "cannot open the data directory %s", path);
        return -1;
    }
    /* LMDB would let two daemons share the files, each unaware of the other. */
    if (is_for_writing && flock(directory, LOCK_EX | LOCK_NB) != 0) {
        if (errno == EWOULDBLOCK) {
            error_set(error, ERROR_UNAVAILABLE, "%s is in use by another zgeo process", path);
        } else {
            error_set_from_errno(error, "cannot lock %s", path);
        }
        close(directory);
        return -1;
    }
    return directory;
}

bool directory_has(int directory, const char *name) {
    return faccessat(directory, name, F_OK, AT_SYMLINK_NOFOLLOW) == 0;
}

bool directory_reserve(int directory, const char *name, off_t bytes, struct error *error) {
    struct stat status;
    if (fstatat(directory, name, &status, 0) == 0 && status.st_blocks * S_BLKSIZE >= bytes) {
        return true;
    }
    int file = openat(directory, name, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0) {
        return true; /* whoever opens it next has more to say */
    }
    bool has_room =
        fallocate(file, FALLOC_FL_KEEP_SIZE, 0, bytes) == 0 || (errno != ENOSPC && errno != EDQUOT);
    if (!has_room) {
        error_set_from_errno(error, "cannot make room for %s", name);
    }
    close(file);
    return has_room;
}

bool directory_publish_partial(int directory, struct error *error) {
    if (renameat(directory, PARTIAL_FILE_NAME, directory, STORE_FILE_NAME) != 0 ||
        fsync(directory) != 0) {
        return FAIL_ERRNO(error, "cannot put " STORE_FILE_NAME " in place");
    }
    return true;
}
