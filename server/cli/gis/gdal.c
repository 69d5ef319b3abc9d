#include "server/cli/gis/gdal.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"

enum { INPUT_DESCRIPTOR = 3, EXIT_NOT_STARTED = 127, READ_BYTES = 64 * 1024 };

/* No others are passed on: GDAL takes any variable for a setting, and one may hold a token. */
static const char *const INHERITED_VARIABLES[] = {"PATH",     "HOME",           "XDG_DATA_HOME",
                                                  "TMPDIR",   "GDAL_DATA",      "PROJ_DATA",
                                                  "PROJ_LIB", "LD_LIBRARY_PATH"};

static const char *const SETTINGS[] = {
    "GDAL_CONFIG_FILE=/dev/null",       "GDAL_DRIVER_PATH=disable", "PROJ_NETWORK=OFF",
    "CPL_MAX_ERROR_REPORTS=2000000000", /* or many warnings would hide an error */
    "CPL_ZIP_ENCODING=UTF-8",           /* leaves the names in an archive as they are */
    "LIBKML_NAME_FIELD=name",
};

/* These are about how it is called here, not about the file. */
static const char *const IDLE_WARNINGS[] = {
    "does not natively support", "non conformant file extension", "Retrying with IMMUTABLE"};

struct stream {
    int file; /* -1 after its end */
    struct buffer pending;
    bool (*take_line)(void *context, struct slice line, struct error *error);
    void *context;
};

struct diagnosis {
    struct buffer *warnings;
    size_t warning_count;
    struct buffer other_line; /* the first that is neither a warning nor an error */
};

void gdal_free(struct gdal *gdal) {
    buffer_free(&gdal->drivers);
}

void gdal_add_argument(struct gdal_run *run, const char *argument) {
    size_t count = 0;
    while (run->arguments[count]) {
        count++;
    }
    assert(count < GDAL_MAX_ARGUMENTS);
    run->arguments[count] = argument;
}

/* A GeoPackage can name other sources, and PROJ can fetch grids. A kernel without seccomp leaves
 * only the settings and the choice of drivers to prevent that. */
static void forbid_sockets(void) {
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_socket, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(filter), filter});
}

static bool is_inherited(struct slice variable) {
    struct slice name = slice_cut(&variable, '=');
    for (size_t at = 0; at < COUNT_OF(INHERITED_VARIABLES); at++) {
        if (slice_is(name, INHERITED_VARIABLES[at])) {
            return true;
        }
    }
    return false;
}

/* execvpe changes no string, but its declaration is older than const. */
static char *const *without_const(const char *const *strings) {
    return (char *const *)strings;
}

__attribute__((noreturn)) static void
become_program(const struct gdal_run *run, const char *skip_setting, int output, int messages) {
    const char *variables[COUNT_OF(SETTINGS) + COUNT_OF(INHERITED_VARIABLES) + 3] = {skip_setting};
    memcpy(variables + 1, SETTINGS, sizeof SETTINGS);
    size_t count = 1 + COUNT_OF(SETTINGS);
    for (size_t at = 1; run->arguments[at]; at++) {
        if (strcmp(run->arguments[at], GDAL_INPUT_PATH) == 0) { /* SQLite itself needs a name */
            variables[count++] = "SQLITE_USE_OGR_VFS=YES";
            break;
        }
    }
    for (char **variable = environ; *variable && count + 1 < COUNT_OF(variables); variable++) {
        if (is_inherited(slice_of(*variable))) {
            variables[count++] = *variable;
        }
    }
    dup2(output, STDOUT_FILENO);
    dup2(messages, STDERR_FILENO);
    dup2(run->input_file, INPUT_DESCRIPTOR);
    fcntl(INPUT_DESCRIPTOR, F_SETFD, 0);
    closefrom(INPUT_DESCRIPTOR + 1);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    forbid_sockets();
    execvpe(run->arguments[0], without_const(run->arguments), without_const(variables));
    _exit(EXIT_NOT_STARTED);
}

/* The user cannot set the option of GDAL that such a sentence goes on to name. */
static struct slice without_advice(struct slice text) {
    const char *advice = memmem(slice_text(text), text.size, ". To avoid", strlen(". To avoid"));
    return advice ? slice_between(text.data, advice) : text;
}

static void keep_warning(struct diagnosis *diagnosis, struct slice text) {
    struct buffer *warnings = diagnosis->warnings;
    for (size_t at = 0; at < COUNT_OF(IDLE_WARNINGS); at++) {
        if (slice_contains(text, slice_of(IDLE_WARNINGS[at]))) {
            return;
        }
    }
    if (warnings && diagnosis->warning_count < GDAL_MAX_WARNINGS &&
        !slice_contains(buffer_slice(warnings), text)) {
        diagnosis->warning_count++;
        buffer_printf(warnings, "GDAL: %.*s\n", (int)text.size, slice_text(text));
    }
}

/* The user knows nothing of the name by which GDAL reached the file, and cannot set its options. */
static bool fail_as_reported(struct slice text, struct error *error) {
    if (slice_contains(text, SLICE("SHAPE_RESTORE_SHX"))) {
        return FAIL(error, ERROR_BAD_BODY,
                    "its .shx file is missing or unreadable; this makes one beside the unzipped "
                    ".shp: ogrinfo --config SHAPE_RESTORE_SHX YES FILE.shp");
    }
    if (slice_is(text, "missing ]") || slice_is(text, "missing [") ||
        slice_is(text, "missing , or ]")) {
        return FAIL(error, ERROR_BAD_BODY,
                    "its coordinate system is not valid WKT; without its .prj file, a Shapefile "
                    "takes one from --crs EPSG:CODE");
    }
    struct buffer cause = {0};
    while (text.size > 0) {
        if (slice_starts_with(text, SLICE(GDAL_ARCHIVE_PATH))) {
            text = slice_after(text, strlen(GDAL_ARCHIVE_PATH));
        } else if (slice_starts_with(text, SLICE(GDAL_INPUT_PATH))) {
            text = slice_after(text, strlen(GDAL_INPUT_PATH));
            buffer_append_text(&cause, "the file");
        } else {
            buffer_append_byte(&cause, text.data[0]);
            text = slice_after(text, 1);
        }
    }
    error_set(error, ERROR_BAD_BODY, "GDAL cannot read it: %s", buffer_text(&cause));
    buffer_free(&cause);
    return false;
}

/* Such as "ERROR 1: cause" or "Warning 6: cause". */
static bool take_message(void *context, struct slice line, struct error *error) {
    struct diagnosis *diagnosis = context;
    struct slice text = slice_head(line, ERROR_MESSAGE_SIZE);
    struct slice kind = slice_cut(&text, ':');
    text = slice_trim(text);
    if (slice_starts_with(kind, SLICE("ERROR "))) {
        return fail_as_reported(text, error);
    }
    if (slice_is(kind, "FAILURE")) {
        return FAIL(error, ERROR_BAD_BODY, "GDAL cannot open it; is it damaged or cut short?");
    }
    if (slice_starts_with(kind, SLICE("Warning "))) {
        keep_warning(diagnosis, without_advice(text));
    } else if (diagnosis->other_line.size == 0) {
        buffer_append(&diagnosis->other_line, line);
    }
    return true;
}

static bool read_stream(struct stream *stream, struct error *error) {
    struct buffer *pending = &stream->pending;
    char *fresh = buffer_reserve(pending, READ_BYTES);
    ssize_t size = read(stream->file, fresh, READ_BYTES);
    if (size < 0) {
        return errno == EINTR || FAIL_ERRNO(error, "cannot read from GDAL");
    }
    pending->size += (size_t)size;
    const char *last_end = memrchr(fresh, '\n', (size_t)size);
    size_t whole_size = last_end ? (size_t)(last_end + 1 - pending->data) : 0;
    if (size == 0) {
        close(stream->file);
        stream->file = -1;
        whole_size = pending->size;
    }
    for (struct slice rest = {pending->data, whole_size}; rest.size > 0;) {
        if (!stream->take_line(stream->context, slice_cut(&rest, '\n'), error)) {
            return false;
        }
    }
    if (whole_size > 0) {
        buffer_drop_front(pending, whole_size);
    }
    return true;
}

static bool read_streams(struct stream streams[2], struct error *error) {
    while (streams[0].file >= 0 || streams[1].file >= 0) {
        struct pollfd polls[] = {{streams[0].file, POLLIN, 0}, {streams[1].file, POLLIN, 0}};
        if (poll(polls, 2, -1) < 0 && errno != EINTR) {
            return FAIL_ERRNO(error, "cannot wait for GDAL");
        }
        for (size_t at = 0; at < 2; at++) {
            if (polls[at].revents != 0 && !read_stream(&streams[at], error)) {
                return false;
            }
        }
    }
    return true;
}

static bool check_status(const char *program, int status, struct slice said, struct error *error) {
    if (WIFSIGNALED(status)) {
        return FAIL(error, ERROR_INTERNAL, "GDAL's %s was ended by a signal: %s", program,
                    strsignal(WTERMSIG(status)));
    }
    if (WEXITSTATUS(status) == EXIT_NOT_STARTED && said.size == 0) {
        return FAIL(error, ERROR_INTERNAL,
                    "reading it needs GDAL's %s, which is not on the PATH; install the package "
                    "gdal-bin",
                    program);
    }
    if (WEXITSTATUS(status) != 0) {
        return FAIL(error, ERROR_BAD_BODY, "GDAL's %s failed with status %d%s%.*s", program,
                    WEXITSTATUS(status), said.size > 0 ? ": " : "; is the file damaged?",
                    (int)slice_head(said, ERROR_MESSAGE_SIZE).size, slice_text(said));
    }
    return true;
}

static bool follow_program(const struct gdal_run *run, pid_t child, int output, int messages,
                           struct error *error) {
    struct diagnosis diagnosis = {.warnings = run->warnings};
    struct stream streams[] = {{messages, .take_line = take_message, .context = &diagnosis},
                               {output, .take_line = run->take_line, .context = run->context}};
    bool ok = read_streams(streams, error);
    if (!ok) {
        kill(child, SIGKILL);
    }
    int status = 0;
    if (TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) < 0 && ok) {
        ok = FAIL_ERRNO(error, "cannot wait for GDAL");
    }
    ok = ok && check_status(run->arguments[0], status, buffer_slice(&diagnosis.other_line), error);
    for (size_t at = 0; at < COUNT_OF(streams); at++) {
        if (streams[at].file >= 0) {
            close(streams[at].file);
        }
        buffer_free(&streams[at].pending);
    }
    buffer_free(&diagnosis.other_line);
    return ok;
}

static bool run_program(const struct gdal_run *run, const char *skip_setting, struct error *error) {
    int output[2] = {-1, -1};
    int messages[2] = {-1, -1};
    signal(SIGCHLD, SIG_DFL); /* if it were ignored, the exit status would be lost */
    pid_t child = pipe2(output, O_CLOEXEC) == 0 && pipe2(messages, O_CLOEXEC) == 0 ? fork() : -1;
    if (child == 0) {
        become_program(run, skip_setting, output[1], messages[1]);
    }
    if (child < 0) {
        error_set_from_errno(error, "cannot start GDAL");
        close(output[0]);
        close(messages[0]);
    }
    close(output[1]);
    close(messages[1]);
    return child > 0 && follow_program(run, child, output[0], messages[0], error);
}

/* Such as "  ESRI Shapefile -vector- (rw+v): ESRI Shapefile". */
static bool take_driver(void *drivers, struct slice line, struct error *error) {
    (void)error;
    const char *end = memmem(slice_text(line), line.size, " -", 2);
    if (end && slice_starts_with(line, SLICE("  "))) {
        buffer_append(drivers, slice_trim(slice_between(line.data, end)));
        buffer_append_byte(drivers, '\n');
    }
    return true;
}

/* Before version 3.8, ogr2ogr has no option that names the input's driver, and would try them all.
 * Turning the others off works in every version. */
static bool skip_other_drivers(const struct gdal *gdal, const struct gdal_run *run,
                               struct buffer *setting, struct error *error) {
    bool is_installed = false;
    buffer_append_text(setting, "GDAL_SKIP=");
    for (struct slice rest = buffer_slice(&gdal->drivers); rest.size > 0;) {
        struct slice driver = slice_cut(&rest, '\n');
        if (slice_is(driver, run->input_driver)) {
            is_installed = true;
        } else if (!slice_is(driver, run->output_driver)) {
            buffer_append(setting, driver);
            buffer_append_byte(setting, ',');
        }
    }
    if (!is_installed) {
        return FAIL(error, ERROR_INTERNAL, "this GDAL was built without the driver %s",
                    run->input_driver);
    }
    return true;
}

bool gdal_run(struct gdal *gdal, const struct gdal_run *run, struct error *error) {
    struct gdal_run listing = {{"ogr2ogr", "--formats"},
                               .input_file = run->input_file,
                               .take_line = take_driver,
                               .context = &gdal->drivers};
    if (gdal->drivers.size == 0 && !run_program(&listing, "GDAL_SKIP=", error)) {
        return false;
    }
    struct buffer setting = {0};
    bool ok = skip_other_drivers(gdal, run, &setting, error) &&
              run_program(run, buffer_text(&setting), error);
    buffer_free(&setting);
    return ok;
}
