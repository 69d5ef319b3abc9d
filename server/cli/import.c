#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "index/names.h"
#include "server/cli/terminal.h"
#include "server/cli/upload_hint.h"
#include "server/cluster/membership.h"
#include "server/core/ingest.h"
#include "store/write/maintenance.h"

enum { PIPE_READ_BYTES = 256 * 1024 };

struct import_command {
    const struct invocation *invocation;
    struct store *store; /* NULL in a dry run without one */
    struct import_options options;
    struct write write;
    struct import_report report;
    struct progress_bar bar;
};

/* The reader makes several passes, so what can be read only once is kept in a spool. */
static bool spool_pipe(int file, struct spool *spool, struct error *error) {
    for (;;) {
        ssize_t size = read(file, buffer_reserve(&spool->tail, PIPE_READ_BYTES), PIPE_READ_BYTES);
        if (size == 0) {
            return true;
        }
        if (size < 0 && errno != EINTR) {
            return FAIL_ERRNO(error, "cannot read it");
        }
        spool->tail.size += size > 0 ? (size_t)size : 0;
        if (!spool_append(spool, SLICE(""), error)) {
            return false;
        }
    }
}

static bool open_input(const char *path, struct spool *spool, struct error *error) {
    int file = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (file < 0) {
        return FAIL_ERRNO(error, "cannot open it");
    }
    if (fstat(file, &status) == 0 && S_ISREG(status.st_mode) && lseek(file, 0, SEEK_CUR) == 0) {
        *spool = spool_of_file(file, (uint64_t)status.st_size);
        return true;
    }
    bool is_read = spool_pipe(file, spool, error);
    close(file);
    return is_read;
}

/* Prints and forgets the report's messages. */
static void flush_report(struct import_report *report, const char *name) {
    struct buffer prefix = {0};
    buffer_printf(&prefix, "%s%s", name, name[0] ? ": " : "");
    terminal_say(buffer_text(&prefix), buffer_slice(&report->notes));
    buffer_append_text(&prefix, "warning: ");
    terminal_say(buffer_text(&prefix), buffer_slice(&report->warnings));
    report->notes.size = 0;
    report->warnings.size = 0;
    buffer_free(&prefix);
}

static bool read_file(struct import_command *command, const char *path, struct error *error) {
    const char *name = strcmp(path, "-") == 0 ? "standard input" : path;
    struct spool input = spool_in(command->options.temp_directory);
    struct ingest ingest = {&command->write.batch, NULL, progress_bar_draw, &command->bar};
    command->bar.label = "reading";
    bool is_read = open_input(path, &input, error) &&
                   ingest_read(&ingest, &input, &command->options, &command->report, error);
    spool_free(&input);
    progress_bar_erase(&command->bar);
    if (is_read) {
        flush_report(&command->report, command->invocation->operand_count > 2 ? name : "");
    } else {
        error_prefix(error, "%s: ", name);
    }
    return is_read;
}

static void finish_maintenance(struct store *store) {
    struct error ignored; /* the next import or daemon finishes the job */
    store_checkpoint(store, (struct progress){0}, &ignored);
    for (bool has_more = true; has_more;) {
        if (!store_collect_garbage(store, &has_more, &ignored)) {
            return;
        }
    }
}

static bool store_points(struct import_command *command, struct error *error) {
    struct write *write = &command->write;
    if (command->options.is_dry_run) {
        store_preview(command->store, write);
    } else {
        command->bar.label = "storing";
        write->progress = (struct progress){progress_bar_draw, &command->bar};
        store_apply(command->store, &write, 1);
        finish_maintenance(command->store);
        progress_bar_erase(&command->bar);
    }
    *error = write->error;
    return write->has_succeeded;
}

static void print_summary(struct import_command *command) {
    struct write_result *result = &command->write.result;
    ingest_complete_report(&command->write, &command->report);
    flush_report(&command->report, "");
    printf("%s: %" PRIu64 " added, %" PRIu64 " updated, %" PRIu64 " skipped",
           command->write.batch.collection, result->added, result->updated,
           command->report.skipped);
    if (command->options.replaces) {
        printf(", %" PRIu64 " removed", result->removed);
    }
    if (result->has_time_field) {
        printf(", %" PRIu64 " stale", result->stale);
    }
    puts(command->options.is_dry_run ? " (dry run: nothing was stored)" : "");
}

static bool import_files(struct import_command *command, struct error *error) {
    const struct invocation *invocation = command->invocation;
    struct import_options *options = &command->options;
    const char *temp_directory = getenv("TMPDIR") ? getenv("TMPDIR") : "/var/tmp";
    options->now_ms = clock_unix_ms();
    options->temp_directory = options->is_dry_run ? temp_directory : invocation->settings.data;
    batch_init(&command->write.batch, BATCH_PUT, slice_of(invocation->operands[0]), options->now_ms,
               options->temp_directory);
    for (size_t at = 1; at < invocation->operand_count; at++) {
        if (!read_file(command, invocation->operands[at], error)) {
            return false;
        }
    }
    return store_points(command, error);
}

static void report_migration(void *context, double share) {
    struct import_command *command = context;
    if (!command->bar.label) {
        terminal_say("", SLICE("migrating the store to this version's format"));
        command->bar.label = "migrate";
    }
    progress_bar_draw(&command->bar, share);
}

static bool open_store(struct import_command *command, struct error *error) {
    const char *directory = command->invocation->settings.data;
    bool is_dry_run = command->options.is_dry_run;
    if (is_dry_run && !store_exists(directory)) {
        return true;
    }
    if (strcmp(directory, DEFAULT_DATA_DIRECTORY) == 0 && !store_exists(directory)) {
        terminal_say("", SLICE("starting a new store in ./" DEFAULT_DATA_DIRECTORY
                               "; --data names another directory"));
    }
    struct store_options options = {command->invocation->settings.write_memory_bytes,
                                    {report_migration, command}};
    command->store =
        store_open_with(directory, is_dry_run ? STORE_READ : STORE_WRITE, options, error);
    progress_bar_erase(&command->bar);
    if (!command->store) {
        return false;
    }
    if (is_dry_run) {
        return true;
    }
    return membership_check_single(command->store, error);
}

enum exit_status command_import(const struct invocation *invocation) {
    struct import_command command = {.invocation = invocation, .options = invocation->import};
    struct error error;
    if (!collection_name_check(slice_of(invocation->operands[0]), &error)) {
        return terminal_fail(&error, EXIT_USAGE);
    }
    bool is_open = open_store(&command, &error);
    bool is_done = is_open && import_files(&command, &error);
    if (is_done) {
        print_summary(&command);
    } else {
        terminal_fail(&error, EXIT_FAILED);
    }
    if (!is_open && (error.code == ERROR_UNAVAILABLE || error.code == ERROR_CONFLICT)) {
        upload_hint_print(invocation);
    }
    batch_free(&command.write.batch);
    import_report_free(&command.report);
    store_close(command.store);
    return is_done ? EXIT_DONE : EXIT_FAILED;
}
