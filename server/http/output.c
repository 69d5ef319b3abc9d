/* From a reply to the socket.
 *
 * A send costs more than a small query. So a small reply is only copied to the connection's output,
 * and goes out with those to any pipelined requests after it. The round ends with a send in any
 * case, so no reply waits for a request that has not arrived. Even alone it gains: the kernel takes
 * one piece faster than two, and the call is cleared while it is still in the processor's cache. */
#include <assert.h>
#include <errno.h>
#include <linux/sockios.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/sendfile.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "server/http/connection_internal.h"

enum {
    GATHERED_MOST_BYTES = 64 * 1024,
    COPIED_MOST_BYTES = 8 * 1024, /* where no further request waits */
    FILE_BYTES_PER_SEND = 1024 * 1024,
};

static bool may_gather(const struct connection *connection) {
    const struct call *call = connection->call;
    const struct reply *reply = &call->reply;
    size_t most_bytes = connection->input.size > 0 ? GATHERED_MOST_BYTES : COPIED_MOST_BYTES;
    return call->request.keeps_alive && !reply->has_more && !reply->file.has_file &&
           reply->sent_bytes == 0 && connection->output.size + reply_size(reply) <= most_bytes;
}

static void gather(struct connection *connection) {
    const struct reply *reply = &connection->call->reply;
    worker_lend_buffer(connection->worker, &connection->output);
    buffer_append(&connection->output, buffer_slice(&reply->framing));
    buffer_append(&connection->output, buffer_slice(&reply->body));
    connection_end_call(connection);
}

/* A large reply that does not fit becomes an error, unless the client has to learn what it says. */
static void apply_memory_quota(struct connection *connection) {
    struct reply *reply = &connection->call->reply;
    struct error error;
    bool fits = memory_quota_check(connection, &error);
    if (!fits && !reply->reports_write && !reply->has_begun &&
        reply->body.size > QUOTA_FREE_BYTES) {
        buffer_free(&reply->body);
        connection->transport->service->fail(connection->call, &error);
    }
}

void output_begin_reply(struct connection *connection) {
    struct call *call = connection->call;
    struct reply *reply = &call->reply;
    struct worker *worker = connection->worker;
    apply_memory_quota(connection);
    if (!reply->has_begun) {
        struct call_report report = {worker->number, connection->socket,
                                     clock_steady_us() - call->started_us,
                                     connection->has_client_gone};
        connection->transport->service->report(call, &report);
    }
    if (reply->is_broken || connection->has_client_gone) {
        connection->state = STATE_CLOSED;
        return;
    }
    call->request.keeps_alive &= !worker->is_stopping;

    reply_frame(reply, &call->request, slice_of(worker->date));
    reply->sent_bytes = connection->probe_bytes;
    connection->probe_bytes = 0;
    connection->is_mid_reply = reply->has_more;
    if (may_gather(connection)) {
        gather(connection);
    } else {
        connection->state = STATE_SENDING;
        deadline_restart(connection);
    }
    if (!worker->round.holds_back_sends) {
        output_send(connection);
    }
}

/* One system call: the gathered replies and what is left of `reply`, which may be NULL. */
static ssize_t send_once(struct connection *connection, const struct reply *reply) {
    struct slice framing = {0};
    struct slice body = {0};
    if (!reply) {
        return send(connection->socket, connection->output.data, connection->output.size,
                    MSG_NOSIGNAL);
    }
    reply_unsent_parts(reply, &framing, &body);
    if (connection->output.size + framing.size + body.size > 0) {
        struct iovec parts[] = {{connection->output.data, connection->output.size},
                                {(void *)framing.data, framing.size},
                                {(void *)body.data, body.size}};
        return sendmsg(connection->socket, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 3},
                       MSG_NOSIGNAL);
    }
    if (reply->sent_bytes < reply_size(reply)) {
        off_t offset = (off_t)(reply->sent_bytes - reply->framing.size - reply->body.size);
        return sendfile(connection->socket, reply->file.file, &offset, FILE_BYTES_PER_SEND);
    }
    return 0;
}

/* Returns whether everything has been sent. */
static bool note_sent(struct connection *connection, struct reply *reply, size_t sent) {
    struct buffer *output = &connection->output;
    size_t of_output = sent < output->size ? sent : output->size;
    buffer_drop_front(output, of_output);
    if (output->data && output->size == 0) {
        worker_take_back_buffer(connection->worker, output);
        buffer_free(output);
    }
    if (reply) {
        reply->sent_bytes += sent - of_output;
    }
    return output->size == 0 && (!reply || reply->sent_bytes == reply_size(reply));
}

static void wait_until_writable(struct connection *connection, size_t sent) {
    if (connection->state == STATE_READING) {
        connection->state = STATE_FLUSHING;
        deadline_restart(connection);
    }
    deadline_extend(connection, sent);
    ioctl(connection->socket, SIOCOUTQ, &connection->unsent_in_kernel);
    event_add(connection->writable, NULL);
}

static void finish_sending(struct connection *connection) {
    struct call *call = connection->call;
    if (connection->state == STATE_FLUSHING) {
        connection_await_request(connection);
    } else if (connection->state == STATE_SENDING && call->reply.has_more) {
        call->reply.body.size = 0;
        connection_proceed(
            connection, connection->transport->service->resume(call, connection->worker->thread));
    } else if (connection->state == STATE_SENDING) {
        connection_end_call(connection);
    }
}

void output_send(struct connection *connection) {
    struct reply *reply = connection->state == STATE_SENDING ? &connection->call->reply : NULL;
    if (connection->state == STATE_CLOSED || (!reply && connection->output.size == 0)) {
        return;
    }
    ssize_t result = send_once(connection, reply);
    if (result < 0 && errno != EAGAIN && errno != EINTR) {
        /* A parked call is not ours to free. Its own reply will fail in the same way. */
        if (connection->state != STATE_PARKED) {
            connection->state = STATE_CLOSED;
        }
        return;
    }
    size_t sent = result > 0 ? (size_t)result : 0;
    if (note_sent(connection, reply, sent)) {
        finish_sending(connection);
    } else {
        wait_until_writable(connection, sent);
    }
}

static int socket_events(const struct connection *connection) {
    struct pollfd watched = {connection->socket, POLLRDHUP, 0};
    return poll(&watched, 1, 0) == 1 ? watched.revents : 0;
}

/* TCP shows a client that has closed just like one that has only finished sending, and the second
 * is owed its reply. Only a byte sent to them tells the two apart: the first answers with a reset.
 * So we send the next byte of "HTTP/1.1 ", with which the reply would begin anyway. A stream needs
 * no probe, since its pieces are sent; and a client with more requests waiting, which may be
 * writes, gets none. */
bool output_probe_client(struct connection *connection) {
    static const char HEAD_START[] = "HTTP/1.1 ";
    assert(connection->state == STATE_PARKED);
    int events = socket_events(connection);
    bool may_probe = connection->output.size == 0 && connection->probe_bytes < strlen(HEAD_START) &&
                     !connection->is_mid_reply && connection->unread.size == 0;
    if (events == POLLRDHUP && may_probe) {

        if (send(connection->socket, &HEAD_START[connection->probe_bytes], 1, MSG_NOSIGNAL) == 1) {
            connection->probe_bytes++;
        }
        events = socket_events(connection);
    }
    return events & (POLLHUP | POLLERR);
}
