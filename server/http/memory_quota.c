/* The memory that large requests and unsent replies take, against the setting max-buffered. */
#include "server/http/connection_internal.h"

void memory_quota_set(struct connection *connection, size_t bytes) {
    bytes = bytes > QUOTA_FREE_BYTES ? bytes : 0;
    if (bytes != connection->held_bytes) {
        atomic_fetch_add(&connection->transport->buffered_bytes, bytes - connection->held_bytes);
        connection->held_bytes = bytes;
    }
}

bool memory_quota_check(struct connection *connection, struct error *error) {
    const struct call *call = connection->call;
    memory_quota_set(connection, connection->unread.size + call->request.head.capacity +
                                     call->request.body.tail.capacity + call->reply.headers.size +
                                     call->reply.body.size);
    if (connection->held_bytes == 0) {
        return true;
    }
    uint64_t total = atomic_load(&connection->transport->buffered_bytes);
    if (total > connection->transport->settings->max_buffered_bytes &&
        total != connection->held_bytes) {
        return FAIL(error, ERROR_UNAVAILABLE,
                    "too much memory is taken by other large requests and replies (max-buffered)");
    }
    return true;
}
