#include "server/core/export.h"

#include "base/json_view.h"
#include "index/names.h"
#include "server/cli/terminal.h"

static bool print(const struct buffer *piece, struct error *error) {
    if (fwrite(piece->data, 1, piece->size, stdout) != piece->size || fflush(stdout) != 0) {
        return FAIL_ERRNO(error, "cannot write the export");
    }
    return true;
}

static void print_warnings(const struct warnings *warnings) {
    struct buffer text = {0};
    struct slice quoted;
    for (struct json_items items = warnings_items(warnings);
         json_view_next_element(&items, &quoted);) {
        text.size = 0;
        json_view_unescape(&text, json_view_inside(quoted));
        terminal_say("warning: ", buffer_slice(&text));
    }
    buffer_free(&text);
}

static bool print_pieces(struct export *export, struct store *store, struct error *error) {
    struct thread_context thread;
    struct buffer piece = {0};
    bool is_printed = true;
    thread_context_open(&thread, store, false);
    while (is_printed && !export->has_ended) {
        piece.size = 0;
        is_printed = export_next(export, &thread, &piece, error);
        bool ends_document = export->has_ended && format_is_json(export->writer.format);
        buffer_append_text(&piece, ends_document ? "\n" : "");
        if (is_printed) {
            is_printed = print(&piece, error);
        }
    }
    if (is_printed) {
        print_warnings(export_warnings(export));
    }
    thread_context_close(&thread);
    buffer_free(&piece);
    return is_printed;
}

enum exit_status command_export(const struct invocation *invocation) {
    struct search_input input = {.kind = SEARCH_POINTS,
                                 .collection = slice_of(invocation->operands[0]),
                                 .query_string = buffer_slice(&invocation->query_string),
                                 .accept = slice_of(format_media_type(FORMAT_NDJSON))};
    struct export export = {0};
    struct error error;
    enum exit_status status = EXIT_USAGE;
    if (collection_name_check(input.collection, &error) && export_begin(&export, &input, &error)) {
        struct store *store = store_open(invocation->settings.data, STORE_READ, &error);
        status = EXIT_FAILED;
        if (store && print_pieces(&export, store, &error)) {
            status = EXIT_DONE;
        }
        store_close(store);
    }
    export_free(&export);
    if (status != EXIT_DONE) {
        return terminal_fail(&error, status);
    }
    return EXIT_DONE;
}
