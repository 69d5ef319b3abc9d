#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "index/names.h"
#include "server/cli/gis/proj.h"
#include "server/cli/input.h"
#include "server/cli/upload.h"
#include "server/cluster/membership.h"
#include "server/core/ingest.h"
#include "store/write/maintenance.h"

struct import_command {
    const struct invocation *invocation;
    struct import_options options;
    struct gdal gdal;
    struct import_report report;
    struct progress_bar bar;

    bool goes_to_daemon;
    struct upload upload;
    struct store *store; /* NULL then, and in a dry run without one */
    struct write write;  /* then only its result is used */
};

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

static bool read_content(struct import_command *command, const struct input *input,
                         struct error *error) {
    command->bar.label = "reading";
    if (command->goes_to_daemon) {
        return upload_add_file(&command->upload, &input->content, &input->options, &command->report,
                               error);
    }
    struct ingest ingest = {&command->write.batch, NULL, progress_bar_draw, &command->bar};
    return ingest_read(&ingest, &input->content, &input->options, &command->report, error);
}

static bool read_file(struct import_command *command, const char *path, bool is_first,
                      struct error *error) {
    const char *name = strcmp(path, "-") == 0 ? "standard input" : path;
    const char *prefix = command->invocation->operand_count > 2 ? name : "";
    struct input input = {command->options, &command->report, &command->gdal, .bar = &command->bar};
    bool ok = input_open(&input, path, error);
    if (ok && !is_first && input.options.holds_shapes != command->options.holds_shapes) {
        ok = FAIL(error, ERROR_BAD_BODY,
                  "it holds shapes, and the files before it points; --shapes stores all as shapes");
    }
    if (ok) {
        progress_bar_erase(&command->bar);
        flush_report(&command->report, prefix); /* it may explain a failure that follows */
        command->options.holds_shapes = input.options.holds_shapes;
        ok = read_content(command, &input, error);
    }
    spool_free(&input.content);
    progress_bar_erase(&command->bar);
    if (ok) {
        flush_report(&command->report, prefix);
    } else {
        error_prefix(error, "%s: ", name);
    }
    return ok;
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
    }
    if (write->has_succeeded) {
        ingest_complete_report(write, &command->report);
    }
    *error = write->error;
    return write->has_succeeded;
}

static void print_summary(struct import_command *command) {
    struct write_result *result = &command->write.result;
    flush_report(&command->report, "");
    printf("%s: %" PRIu64 " added, %" PRIu64 " updated, %" PRIu64 " skipped",
           command->invocation->operands[0], result->added, result->updated,
           command->report.skipped);
    if (command->options.replaces) {
        printf(", %" PRIu64 " removed", result->removed);
    }
    if (result->has_time_field) {
        printf(", %" PRIu64 " stale", result->stale);
    }
    puts(command->options.is_dry_run ? " (dry run: nothing was stored)" : "");
}

/* Not /tmp, which is often kept in memory. */
static const char *system_temp_directory(void) {
    const char *directory = getenv("TMPDIR");
    return directory && directory[0] ? directory : "/var/tmp";
}

static bool import_files(struct import_command *command, struct error *error) {
    const struct invocation *invocation = command->invocation;
    struct import_options *options = &command->options;
    bool writes_store = !options->is_dry_run && !command->goes_to_daemon;
    options->now_ms = clock_unix_ms();
    options->temp_directory = writes_store ? invocation->settings.data : system_temp_directory();
    command->upload.body = spool_in(options->temp_directory);
    batch_init(&command->write.batch, BATCH_PUT, slice_of(invocation->operands[0]), options->now_ms,
               options->temp_directory);
    for (size_t at = 1; at < invocation->operand_count; at++) {
        if (!read_file(command, invocation->operands[at], at == 1, error)) {
            return false;
        }
    }
    if (command->goes_to_daemon) {
        return upload_send(&command->upload, invocation->operands[0], options,
                           &command->write.result, &command->report, error);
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
    endpoint_withdraw(&command->invocation->settings);
    bool is_single = membership_check_single(command->store, error);
    if (!is_single && error->code == ERROR_CONFLICT) {
        struct error cause = *error;
        error_set(error, cause.code, "%s\nTo import, start its daemon, or name another by --url",
                  cause.message);
    }
    return is_single;
}

/* The daemon of --url, else the store, else the daemon that holds the store. */
static bool open_destination(struct import_command *command, struct error *error) {
    const struct invocation *invocation = command->invocation;
    struct endpoint *endpoint = &command->upload.endpoint;
    if (invocation->import.url.size > 0) {
        command->goes_to_daemon = true;
        return endpoint_from_url(endpoint, invocation, error);
    }
    if (open_store(command, error)) {
        return true;
    }
    command->goes_to_daemon = !command->store && error->code == ERROR_UNAVAILABLE &&
                              endpoint_is_announced(&invocation->settings);
    if (!command->goes_to_daemon || !endpoint_from_directory(endpoint, invocation, error)) {
        return false;
    }
    terminal_say("importing through the daemon at ", slice_of(endpoint_name(endpoint)));
    return true;
}

enum exit_status command_import(const struct invocation *invocation) {
    struct import_command command = {.invocation = invocation, .options = invocation->import};
    struct error error;
    if (!collection_name_check(slice_of(invocation->operands[0]), &error)) {
        return terminal_fail(&error, EXIT_USAGE);
    }
    struct reprojector reprojector = proj_reprojector_new();
    command.options.reprojector = &reprojector;
    command.upload.bar = &command.bar;
    bool is_open = open_destination(&command, &error);
    bool is_done = is_open && import_files(&command, &error);
    progress_bar_erase(&command.bar);
    enum exit_status status = EXIT_DONE;
    if (is_done) {
        print_summary(&command);
    } else {
        bool is_misuse = !is_open && command.goes_to_daemon && error.code == ERROR_BAD_PARAMETER;
        status = terminal_fail(&error, is_misuse ? EXIT_USAGE : EXIT_FAILED);
    }
    proj_reprojector_free(&reprojector);
    gdal_free(&command.gdal);
    upload_free(&command.upload);
    batch_free(&command.write.batch);
    import_report_free(&command.report);
    store_close(command.store);
    return status;
}
