#include "server/api/accounting.h"

#include <inttypes.h>

#include "server/api/routes.h"
#include "server/common/log.h"
#include "server/common/metrics.h"
#include "server/http/address.h"

/* As nginx counts it. A write is carried out all the same, and keeps its own status. */
enum { STATUS_CLIENT_GONE = 499 };

/* The query string is left out: it holds where people are, and a misplaced token would show. */
static void log_access(const struct exchange *exchange, int socket, unsigned status,
                       int64_t duration_us) {
    enum { PATH_SHOWN_BYTES = 512 };
    const struct reply *reply = &exchange->call.reply;
    struct slice url = request_target(&exchange->call.request);
    struct slice path =
        url.size > 0 ? slice_head(slice_cut(&url, '?'), PATH_SHOWN_BYTES) : SLICE("-");
    log_line(
        LOG_LEVEL_INFO, "%s %s %.*s %u %" PRIu64 " %" PRId64 "us", address_of_peer(socket).text,
        exchange->call.request.url_size > 0 ? llhttp_method_name(exchange->call.request.method)
                                            : "-",
        (int)path.size, path.data, status, reply->body.size + reply->file.file_size, duration_us);
}

void accounting_record(const struct exchange *exchange, const struct call_report *report) {
    struct request_sample sample = {.status =
                                        report->has_client_gone && !routes_writes(exchange->route)
                                            ? STATUS_CLIENT_GONE
                                            : exchange->call.reply.status,
                                    .duration_us = report->duration_us,
                                    .rows_read = exchange->rows_read};
    sample.route_name = routes_label(exchange->route, &sample.route);
    metrics_note_request(exchange->server->metrics, report->worker_number, &sample);
    if (exchange->server->settings->has_access_log) {
        log_access(exchange, report->socket, sample.status, sample.duration_us);
    }
}
