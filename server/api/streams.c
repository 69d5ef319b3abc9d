/* The routes whose replies can be larger than memory. */
#include <unistd.h>

#include "base/memory.h"
#include "server/api/handlers.h"
#include "server/api/query_context.h"
#include "server/core/export.h"

static enum step write_next_piece(struct exchange *exchange, struct thread_context *thread) {
    struct export *export = exchange->export;
    struct reply *reply = &exchange->call.reply;
    struct error error;
    if (!export_next(export, thread, &reply->body, &error)) {
        return exchange_fail(exchange, &error);
    }
    exchange->rows_read = export->rows_read;
    if (reply->body.size == 0 && !export->has_ended) {
        return STEP_QUERY_POOL; /* to the back of the queue */
    }
    if (!reply->has_begun) {
        query_context_add_format_headers(reply, export->writer.format, export_warnings(export));
    }
    reply->has_more = !export->has_ended;
    return exchange_answer(exchange, export->writer.format);
}

enum step handle_list_points(struct exchange *exchange, struct thread_context *thread) {
    if (exchange_must_move(exchange, thread)) {
        return STEP_QUERY_POOL;
    }
    struct search_input input = exchange_search_input(exchange, SEARCH_POINTS);
    struct export *export = exchange->export = memory_new(1, sizeof *export);
    struct error error;
    if (!export_begin(export, &input, &error)) {
        return exchange_fail(exchange, &error);
    }
    const struct search *search = &export->search;
    export->is_cancelled = &exchange->call.is_cancelled;
    exchange->is_pretty = search->values.is_pretty;
    exchange->next_handler = search_is_paged(search) ? handle_page_of_points : write_next_piece;
    return STEP_QUERY_POOL;
}

/* The copy goes to a file first: a snapshot that waited for the client would make the store grow.
 */
enum step handle_backup(struct exchange *exchange, struct thread_context *thread) {
    if (thread->is_event_loop) {
        return STEP_BULK_POOL;
    }
    struct store *store = exchange->server->store;
    struct reply *reply = &exchange->call.reply;
    struct error error;
    reply->file = spool_in(store_directory(store));
    if (!exchange_read_search(exchange, thread, SEARCH_NOTHING, SLICE(""), &error) ||
        !spool_flush(&reply->file, &error) ||
        !store_copy_to(store, reply->file.file, store_directory(store), &error)) {
        return exchange_fail(exchange, &error);
    }
    reply->file.file_size = (uint64_t)lseek(reply->file.file, 0, SEEK_END);
    reply->status = 200;
    reply->media_type = "application/octet-stream";
    reply_add_header(reply, "Content-Disposition",
                     SLICE("attachment; filename=\"" STORE_FILE_NAME "\""));
    return STEP_REPLY;
}
