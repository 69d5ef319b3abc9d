/* The routes that add or patch the points or shapes of a file. */
#include "proto/request/parameters.h"
#include "proto/request/url.h"
#include "server/api/body.h"
#include "server/api/handlers.h"
#include "server/api/import_command.h"
#include "server/api/writes.h"
#include "server/core/ingest.h"

struct upload_options {
    enum batch_kind kind; /* BATCH_PUT or BATCH_PATCH_MANY */
    struct import_options import;
    struct buffer values; /* what the options' slices point into; it never moves */
    bool upserts;
    bool is_pretty;
};

static bool is_offered(const struct upload_options *options, const struct import_option *option) {
    if (option->scope == OPTION_FOR_SHAPES) {
        return options->import.holds_shapes;
    }
    return option->scope != OPTION_FOR_COMMAND &&
           (options->kind == BATCH_PUT || strcmp(option->name, "replace") != 0);
}

static bool fail_unknown(const struct upload_options *options, struct slice name,
                         struct error *error) {
    struct buffer known = {0};
    for (const struct import_option *option = IMPORT_OPTIONS; option->name; option++) {
        if (is_offered(options, option)) {
            buffer_printf(&known, "%s, ", option->name);
        }
    }
    buffer_append_text(&known, options->kind == BATCH_PATCH_MANY ? "upsert, " : "");
    error_set(error, ERROR_BAD_PARAMETER, "unknown parameter \"%.*s\"; this route takes %spretty",
              SLICE_SHOWN(name), buffer_text(&known));
    buffer_free(&known);
    return false;
}

static bool set_upload_option(void *context, struct slice name, struct slice value,
                              struct error *error) {
    struct upload_options *options = context;
    const struct import_option *option = import_option_find(name);
    if (slice_is(name, "pretty")) {
        return parameter_read_switch("pretty", value, &options->is_pretty, error);
    }
    if (slice_is(name, "upsert") && options->kind == BATCH_PATCH_MANY) {
        return parameter_read_switch("upsert", value, &options->upserts, error);
    }
    if (!option || !is_offered(options, option)) {
        return fail_unknown(options, name, error);
    }
    size_t start = options->values.size;
    buffer_append(&options->values, value);
    return option->set(&options->import, slice_after(buffer_slice(&options->values), start), error);
}

static bool read_upload(struct exchange *exchange, struct thread_context *thread,
                        struct upload_options *options, struct error *error) {
    struct batch *batch = exchange_begin_write(exchange, options->kind);
    batch->options.upserts = options->upserts;
    options->import.charset = body_charset(exchange);
    options->import.now_ms = batch->now_ms;
    options->import.temp_directory = store_directory(exchange->server->store);
    struct ingest ingest = {.batch = batch};
    if (!thread->is_event_loop) {
        ingest.is_cancelled = &exchange->server->is_stopping;
    }
    bool is_read = ingest_read(&ingest, &exchange->call.request.body, &options->import,
                               &exchange->report, error);
    if (exchange->report.needs_command && options->kind == BATCH_PUT) {
        import_command_suggest(exchange, error);
    }
    if (!thread->is_event_loop) {
        spool_free(&exchange->call.request.body);
    }
    return is_read;
}

static enum step write_upload(struct exchange *exchange, struct thread_context *thread,
                              struct upload_options *options) {
    struct error error;
    bool has_options =
        url_each_pair(exchange->query_string, &thread->scratch, set_upload_option, options, &error);
    exchange->is_pretty = options->is_pretty;
    if (has_options && thread->is_event_loop &&
        (exchange_must_move(exchange, thread) || body_is_gzip_file(exchange) ||
         options->import.is_dry_run)) {
        return STEP_BULK_POOL;
    }
    if (!has_options || !read_upload(exchange, thread, options, &error)) {
        return exchange_fail(exchange, &error);
    }
    if (options->import.is_dry_run) {
        store_preview(exchange->server->store, &exchange->write->write);
        return answer_with_counts(exchange, true);
    }
    return exchange_commit(exchange, answer_written);
}

static enum step handle_upload(struct exchange *exchange, struct thread_context *thread,
                               enum batch_kind kind) {
    struct upload_options options = {.kind = kind,
                                     .import.is_from_url = true,
                                     .import.holds_shapes =
                                         exchange->collection_kind == KIND_SHAPES};
    if (exchange->query_string.size > 0) {
        buffer_reserve(&options.values, exchange->query_string.size);
    }
    enum step step = write_upload(exchange, thread, &options);
    buffer_free(&options.values);
    return step;
}

enum step handle_add_points(struct exchange *exchange, struct thread_context *thread) {
    return handle_upload(exchange, thread, BATCH_PUT);
}

enum step handle_patch_points(struct exchange *exchange, struct thread_context *thread) {
    return handle_upload(exchange, thread, BATCH_PATCH_MANY);
}
