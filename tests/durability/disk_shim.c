/* An LD_PRELOAD library that records what a process does to its files, and makes some of it fail.
 *
 *   DISK_SHIM_ROOT        Only paths that start with this count.
 *   DISK_SHIM_TRACE       Events are appended to this file; trace.py reads them.
 *   DISK_SHIM_PAGE_BYTES  What sysconf gives as the size of a page.
 *   DISK_SHIM_FAULT       A file that, while it exists, holds "CALL NAME FIRST LAST ERRNO".
 *
 * Of the calls of that kind ("*" for any change) on files whose names start with NAME ("*" for
 * all), those from FIRST to LAST fail. If the first is a long write, it is cut short instead.
 * An ERRNO of 0 kills the process instead, and -1 makes the call wait until the file is gone.
 *
 * One lock covers each call with its record, so the trace has the true order. Each function does
 * its work through a sibling in the C library that is not replaced here. */
#undef _FORTIFY_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <netinet/in.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

enum { CURRENT_OFFSET = -1, STATUS_LINE_BYTES = sizeof "HTTP/1.1 200" - 1 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static const char *setting(const char *name) {
    const char *value = getenv(name);
    return value ? value : "";
}

static bool is_watched(const char *path) {
    const char *root = setting("DISK_SHIM_ROOT");
    return *root && strncmp(path, root, strlen(root)) == 0;
}

static void find_path(int file, char path[PATH_MAX]) {
    char link[32];
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    ssize_t size = readlink(file == AT_FDCWD ? "/proc/self/cwd" : link, path, PATH_MAX - 1);
    path[size > 0 ? size : 0] = '\0';
}

static void find_path_at(int directory, const char *name, char path[PATH_MAX]) {
    path[0] = '\0';
    if (name[0] != '/') {
        find_path(directory, path);
    }
    size_t size = strlen(path);
    snprintf(path + size, PATH_MAX - size, "%s%s", size > 0 ? "/" : "", name);
}

static void write_parts(int file, const struct iovec *parts, int count, size_t size) {
    for (int at = 0; at < count && size > 0; at++) {
        size_t part_size = parts[at].iov_len < size ? parts[at].iov_len : size;
        if (syscall(SYS_write, file, parts[at].iov_base, part_size) != (long)part_size) {
            abort();
        }
        size -= part_size;
    }
}

/* A line of four fields, then the first `size` bytes of the parts. */
static void record_parts(const char *kind, const char *path, long number, const struct iovec *parts,
                         int count, size_t size) {
    static int trace = -1;
    int former_errno = errno;
    if (trace < 0) {
        trace = open64(setting("DISK_SHIM_TRACE"), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    }
    if (trace >= 0) {
        dprintf(trace, "%s\t%s\t%ld\t%zu\n", kind, path, number, size);
        write_parts(trace, parts, count, size);
    }
    errno = former_errno;
}

static void record(const char *kind, const char *path, long number, const char *text) {
    record_parts(kind, path, number, &(struct iovec){(void *)text, strlen(text)}, 1, strlen(text));
}

struct fault {
    int error;
    bool is_first;
};

static struct fault next_fault(const char *call, const char *path) {
    static long count;
    char rule[128] = "";
    int file = open64(setting("DISK_SHIM_FAULT"), O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        count = 0;
        return (struct fault){0};
    }
    (void)!read(file, rule, sizeof rule - 1);
    close(file);
    char *rest = rule;
    const char *calls = strsep(&rest, " ");
    const char *name = strsep(&rest, " ");
    if (!rest || (strcmp(calls, call) != 0 && (*calls != '*' || strcmp(call, "open") == 0)) ||
        (*name != '*' && strncmp(strrchr(path, '/') + 1, name, strlen(name)) != 0)) {
        return (struct fault){0};
    }
    long first = strtol(rest, &rest, 10);
    long last = strtol(rest, &rest, 10);
    if (++count < first || count > last) {
        return (struct fault){0};
    }
    struct fault fault = {(int)strtol(rest, NULL, 10), count == first};
    record("fault", path, fault.error, call);
    if (fault.error == 0) {
        raise(SIGKILL);
    }
    while (fault.error < 0 && access(setting("DISK_SHIM_FAULT"), F_OK) == 0) {
        usleep(1000);
    }
    return fault.error < 0 ? (struct fault){0} : fault;
}

/* Takes the lock, and says whether the call may go ahead. */
static bool begin_call(const char *call, const char *path) {
    pthread_mutex_lock(&lock);
    int error = is_watched(path) ? next_fault(call, path).error : 0;
    errno = error;
    return error == 0;
}

static int end_call(long result, const char *kind, const char *path, long number,
                    const char *text) {
    if (result >= 0 && is_watched(path) && strcmp(kind, "open") != 0) {
        record(kind, path, number, text);
    }
    pthread_mutex_unlock(&lock);
    return (int)result;
}

static ssize_t write_at(int file, const struct iovec *parts, int count, off_t offset) {
    char path[PATH_MAX];
    find_path(file, path);
    if (!is_watched(path)) {
        return pwritev2(file, parts, count, offset, 0);
    }
    const char *kind = fcntl(file, F_GETFL) & O_DSYNC ? "synced-write" : "write";
    pthread_mutex_lock(&lock);
    off_t start = offset == CURRENT_OFFSET ? lseek(file, 0, SEEK_CUR) : offset;
    struct fault fault = next_fault(kind, path);
    struct iovec half = {parts[0].iov_base, parts[0].iov_len / 1024 * 512};
    bool is_short = fault.is_first && half.iov_len > 0;
    ssize_t size = -1;
    errno = fault.error;
    if (fault.error == 0 || is_short) {
        size = pwritev2(file, is_short ? &half : parts, is_short ? 1 : count, offset, 0);
    }
    if (size > 0) {
        record_parts(kind, path, start, parts, count, (size_t)size);
    }
    pthread_mutex_unlock(&lock);
    return size;
}

static int flush(int file) {
    char path[PATH_MAX];
    find_path(file, path);
    long result = begin_call("flush", path) ? syscall(SYS_fsync, file) : -1;
    return end_call(result, "flush", path, 0, "");
}

static int open_at(int directory, const char *name, int flags, va_list more) {
    mode_t mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(more, mode_t) : 0;
    bool is_new = (flags & O_CREAT) && faccessat(directory, name, F_OK, 0) != 0;
    char path[PATH_MAX];
    find_path_at(directory, name, path);
    const char *kind = is_new ? "create" : flags & O_TRUNC ? "truncate" : "open";
    int file = begin_call(kind, path) ? openat64(directory, name, flags, mode) : -1;
    return end_call(file, kind, path, 0, "");
}

/* Before it is sent, since the client may act on it at once. The port tells the clients apart. */
static void record_reply(int socket, const struct iovec *start) {
    struct sockaddr_in peer = {0};
    if (start->iov_len >= STATUS_LINE_BYTES && memcmp(start->iov_base, "HTTP/1.1 ", 9) == 0 &&
        getpeername(socket, (struct sockaddr *)&peer, &(socklen_t){sizeof peer}) == 0) {
        pthread_mutex_lock(&lock);
        record_parts("reply", "", ntohs(peer.sin_port), start, 1, STATUS_LINE_BYTES);
        pthread_mutex_unlock(&lock);
    }
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved

ssize_t write(int file, const void *bytes, size_t size) {
    return write_at(file, &(struct iovec){(void *)bytes, size}, 1, CURRENT_OFFSET);
}

ssize_t pwrite(int file, const void *bytes, size_t size, off_t offset) {
    return write_at(file, &(struct iovec){(void *)bytes, size}, 1, offset);
}

ssize_t writev(int file, const struct iovec *parts, int count) {
    return write_at(file, parts, count, CURRENT_OFFSET);
}

ssize_t pwritev(int file, const struct iovec *parts, int count, off_t offset) {
    return write_at(file, parts, count, offset);
}

int fsync(int file) {
    return flush(file);
}

int fdatasync(int file) {
    return flush(file);
}

int ftruncate(int file, off_t size) {
    char path[PATH_MAX];
    find_path(file, path);
    int result = begin_call("truncate", path) ? ftruncate64(file, size) : -1;
    return end_call(result, "truncate", path, size, "");
}

int open(const char *name, int flags, ...) {
    va_list more;
    va_start(more, flags);
    int file = open_at(AT_FDCWD, name, flags, more);
    va_end(more);
    return file;
}

int openat(int directory, const char *name, int flags, ...) {
    va_list more;
    va_start(more, flags);
    int file = open_at(directory, name, flags, more);
    va_end(more);
    return file;
}

int mkdir(const char *name, mode_t mode) {
    char path[PATH_MAX];
    find_path_at(AT_FDCWD, name, path);
    int result = begin_call("mkdir", path) ? mkdirat(AT_FDCWD, name, mode) : -1;
    return end_call(result, "mkdir", path, 0, "");
}

int renameat(int old_directory, const char *old_name, int new_directory, const char *new_name) {
    char old[PATH_MAX];
    char new[PATH_MAX];
    find_path_at(old_directory, old_name, old);
    find_path_at(new_directory, new_name, new);
    int result = begin_call("rename", old)
                     ? renameat2(old_directory, old_name, new_directory, new_name, 0)
                     : -1;
    return end_call(result, "rename", old, 0, new);
}

int unlinkat(int directory, const char *name, int flags) {
    char path[PATH_MAX];
    find_path_at(directory, name, path);
    long result = begin_call("unlink", path) ? syscall(SYS_unlinkat, directory, name, flags) : -1;
    return end_call(result, "unlink", path, 0, "");
}

int unlink(const char *name) {
    return unlinkat(AT_FDCWD, name, 0);
}

ssize_t sendmsg(int socket, const struct msghdr *message, int flags) {
    for (size_t at = 0; at < message->msg_iovlen; at++) {
        record_reply(socket, &message->msg_iov[at]);
    }
    return syscall(SYS_sendmsg, socket, message, flags);
}

ssize_t send(int socket, const void *bytes, size_t size, int flags) {
    record_reply(socket, &(struct iovec){(void *)bytes, size});
    return syscall(SYS_sendto, socket, bytes, size, flags, NULL, 0);
}

long sysconf(int name) {
    const char *page_bytes = setting("DISK_SHIM_PAGE_BYTES");
    return name == _SC_PAGESIZE && *page_bytes ? strtol(page_bytes, NULL, 10) : __sysconf(name);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
