/* What a cluster adds to an exchange: the Zgeo-Position and Idempotency-Key headers. */
#include <inttypes.h>

#include "base/hash.h"
#include "proto/number.h"
#include "server/api/conditions.h"

/* Replaces the one that was added before the handler ran, and stays on an error too. */
static void set_position_header(struct exchange *exchange, uint64_t position) {
    struct buffer *headers = &exchange->call.reply.headers;
    headers->size = exchange->shared_header_bytes - exchange->replicated.header_bytes;
    size_t start = headers->size;
    if (position > 0) {
        buffer_append(headers, SLICE("Zgeo-Position: "));
        buffer_append_unsigned(headers, position);
        buffer_append(headers, SLICE("\r\n"));
    }
    exchange->replicated.header_bytes = headers->size - start;
    exchange->shared_header_bytes = headers->size;
}

static enum step handle_at_position(struct exchange *exchange, struct thread_context *thread) {
    uint64_t position = waits_position(exchange->server->waits);
    if (position < exchange->replicated.wanted_position) {
        struct error error;
        error_set(&error, ERROR_UNAVAILABLE,
                  "this node is at position %" PRIu64 " and did not reach %" PRIu64
                  " in time (position-timeout); try again, or ask another node",
                  position, exchange->replicated.wanted_position);
        return exchange_fail(exchange, &error);
    }
    set_position_header(exchange, position);
    exchange->next_handler = exchange->replicated.next;
    return exchange->next_handler(exchange, thread);
}

/* A key that comes again with another request names another write. Of a body on disk only the
 * size counts, since an event loop must not read it. */
static struct write_key key_of(const struct exchange *exchange) {
    const struct request *request = &exchange->call.request;
    struct slice key = request_header(request, HEADER_IDEMPOTENCY_KEY);
    if (key.size == 0) {
        return (struct write_key){0};
    }
    uint64_t hash = hash_bytes(hash_number(HASH_START, request->method), exchange->path);
    hash = hash_bytes(hash_number(hash, exchange->path.size), exchange->query_string);
    hash = hash_number(hash, spool_size(&request->body));
    if (!request->body.has_file) {
        hash = hash_bytes(hash, buffer_slice(&request->body.tail));
    }
    return (struct write_key){true, hash_bytes(HASH_START, key), conditions_hash(hash, request)};
}

enum step exchange_start_replicated(struct exchange *exchange, struct thread_context *thread) {
    struct slice wanted = request_header(&exchange->call.request, HEADER_POSITION);
    if (wanted.size > 0 && !number_parse_unsigned(wanted, &exchange->replicated.wanted_position)) {
        struct error error;
        error_set(&error, ERROR_BAD_PARAMETER,
                  "Zgeo-Position must be the whole number that a reply carried, got \"%.*s\"",
                  SLICE_SHOWN(wanted));
        return exchange_fail(exchange, &error);
    }
    exchange->replicated.key = key_of(exchange);
    exchange->replicated.next = exchange->next_handler;
    exchange->next_handler = handle_at_position;
    if (exchange->replicated.wanted_position > waits_position(exchange->server->waits)) {
        return STEP_WAIT;
    }
    return handle_at_position(exchange, thread);
}

static enum step answer_with_position(struct exchange *exchange, struct thread_context *thread) {
    set_position_header(exchange, exchange->write->write.position.sequence);
    exchange->next_handler = exchange->replicated.next;
    return exchange->next_handler(exchange, thread);
}

enum step exchange_commit_replicated(struct exchange *exchange) {
    set_position_header(exchange, 0);
    exchange->write->key = exchange->replicated.key;
    exchange->replicated.next = exchange->next_handler;
    exchange->next_handler = answer_with_position;
    return STEP_WRITE;
}
