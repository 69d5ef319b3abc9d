#include "server/api/asking.h"

#include "base/clock.h"
#include "proto/request/url.h"

/* About half a millisecond. */
enum { EVENT_LOOP_WORK = 30000 };

/* Parsing takes many times a body's size, so larger ones go where only a few run at once. */
enum { QUERY_POOL_MOST_BODY_BYTES = 1024 * 1024 };

enum step asking_run(struct exchange *exchange, struct desk *desk, enum search_kind kind,
                     bool (*answer)(struct asking *asking)) {
    if (exchange_must_move(exchange, desk)) {
        bool is_huge = spool_size(&exchange->request.body) > QUERY_POOL_MOST_BODY_BYTES;
        return is_huge ? STEP_BULK_POOL : STEP_QUERY_POOL;
    }
    struct asking asking;
    asking.exchange = exchange;
    asking.desk = desk;
    asking.search = &desk->search;
    asking.now_ms = clock_unix_ms();
    asking.must_move = false;
    struct slice body = {0};
    bool takes_body = kind <= SEARCH_GRID && kind != SEARCH_POINTS;
    if ((takes_body && !exchange_body(exchange, desk, &body, &asking.error)) ||
        !exchange_read_search(exchange, desk, kind, body, &asking.error)) {
        return exchange_fail(exchange, &asking.error);
    }
    snapshot_begin(desk->snapshot);
    bool is_answered = answer(&asking);
    if (snapshot_end(desk->snapshot, &asking.error) && is_answered) {
        return exchange_answer(exchange, desk->search.values.format);
    }
    if (asking.must_move) {
        exchange->reply.body.size = 0;
        return STEP_QUERY_POOL;
    }
    return exchange_fail(exchange, &asking.error);
}

bool asking_plan(struct asking *asking, planning *plan, const struct collection *collection,
                 struct query *query) {
    struct server *server = asking->exchange->server;
    struct desk *desk = asking->desk;
    uint64_t timeout_ms = server->settings->query_timeout_ms;
    query->now_ms = asking->now_ms;
    query->patience =
        desk->is_event_loop
            ? (struct patience){.work = EVENT_LOOP_WORK}
            : (struct patience){0, asking->exchange->started_us + (int64_t)timeout_ms * 1000,
                                &server->is_stopping};
    enum outcome outcome = plan(&desk->planner, snapshot_source(desk->snapshot, collection), query);
    asking->exchange->rows_read += desk->planner.rows_read;
    asking->must_move = outcome == OUTCOME_OUT_OF_WORK;
    if (outcome != OUTCOME_TIMED_OUT) {
        return outcome == OUTCOME_ANSWERED;
    }
    if (atomic_load(&server->is_stopping)) {
        return FAIL(&asking->error, ERROR_UNAVAILABLE, "the server is stopping");
    }
    return FAIL(&asking->error, ERROR_QUERY_TIMEOUT,
                "the query took longer than %g s (query-timeout); narrow its area or its filter",
                (double)timeout_ms / 1000);
}

bool asking_count_points(struct asking *asking, const struct collection *collection,
                         uint64_t *count) {
    *count = collection->point_count;
    if (collection->expiring_count == 0) {
        return true;
    }
    struct query query = {
        .region = region_everywhere(), .filter = &asking->search->filter, .wanted = 1};
    const struct tally *tally = &asking->desk->planner.tally;
    if (!asking_plan(asking, planner_count, collection, &query)) {
        return false;
    }
    *count = tally->count > 0 ? tally->cells[0].count : 0;
    return true;
}

/* Keeps the URL as it came, less what would end the header's brackets or trouble a proxy. */
static void append_url_part(struct buffer *out, struct slice part) {
    url_encode(out, part, "%+=/,*:@!$'()");
}

struct slice asking_link_next(struct asking *asking, const struct bookmark *bookmark) {
    struct exchange *exchange = asking->exchange;
    struct buffer *cursor = &asking->desk->scratch;
    struct buffer *out = &exchange->reply.headers;
    cursor->size = 0;
    bookmark_encode(cursor, bookmark, asking->search->values.fingerprint);
    buffer_append(out, SLICE("Link: <"));
    append_url_part(out, exchange->path);
    buffer_append_byte(out, '?');
    for (struct slice rest = exchange->query_string; rest.size > 0;) {
        struct slice pair = slice_cut(&rest, '&');
        if (pair.size > 0 && !slice_starts_with(pair, SLICE("cursor=")) &&
            !slice_starts_with(pair, SLICE("offset="))) {
            append_url_part(out, pair);
            buffer_append_byte(out, '&');
        }
    }
    buffer_append(out, SLICE("cursor="));
    buffer_append(out, buffer_slice(cursor));
    buffer_append(out, SLICE(">; rel=\"next\"\r\n"));
    return buffer_slice(cursor);
}
