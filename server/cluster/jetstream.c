/* stream.h on NATS JetStream. The log's id is the last word of the stream's one subject, so a node
 * can never append to a stream that was made again. */
#include <inttypes.h>
#include <jansson.h>
#include <pthread.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/cluster/dialer.h"
#include "server/cluster/stream.h"
#include "server/common/log.h"

enum {

    HEARTBEAT_MS = 500,
    MOST_SILENT_US = 2500 * 1000,
    SUBJECT_BYTES = 160,
    LEAST_USABLE_MESSAGE_BYTES = 512,
};

#define NS_PER_MS INT64_C(1000000)

struct stream {
    const struct settings *settings;
    ack_handler *on_ack;
    void *context;
    struct dialer *dialer;

    pthread_mutex_t lock; /* held to append, and to replace these two */
    natsConnection *connection;
    natsInbox *ack_inbox;

    natsSubscription *acks;
    jsCtx *jetstream;
    natsSubscription *deliveries;
    uint64_t delivery_count;
    int64_t last_heard_us;
    natsMsg *message; /* what the last entry borrows from */
};

struct stream *stream_new(const struct settings *settings, ack_handler *on_ack, void *context,
                          struct error *error) {
    struct stream *stream = memory_new(1, sizeof *stream);
    stream->settings = settings;
    stream->on_ack = on_ack;
    stream->context = context;
    pthread_mutex_init(&stream->lock, NULL);
    stream->dialer = dialer_new(settings, error);
    if (!stream->dialer) {
        stream_free(stream);
        return NULL;
    }
    return stream;
}

/* libnats 3.4 crashes if a subscription is freed while its own thread delivers to it. That thread
 * is past doing so once it has read the answer to a flush, or the connection is closed. */
static void stop_reading(struct stream *stream) {
    if (stream->deliveries) {
        natsStatus status = natsSubscription_Unsubscribe(stream->deliveries);
        if (status == NATS_OK) {
            status = natsConnection_FlushTimeout(stream->connection, NATS_ANSWER_TIMEOUT_MS / 2);
        }
        if (status != NATS_OK) {
            natsConnection_Close(stream->connection);
        }
    }
    natsMsg_Destroy(stream->message);
    natsSubscription_Destroy(stream->deliveries);
    stream->message = NULL;
    stream->deliveries = NULL;
}

static void replace_connection(struct stream *stream, natsConnection *connection) {
    natsConnection_Close(stream->connection);
    stop_reading(stream);
    natsSubscription_Destroy(stream->acks);
    jsCtx_Destroy(stream->jetstream);
    stream->acks = NULL;
    stream->jetstream = NULL;
    pthread_mutex_lock(&stream->lock);
    natsConnection_Destroy(stream->connection);
    natsInbox_Destroy(stream->ack_inbox);
    stream->ack_inbox = NULL;
    stream->connection = connection;
    if (connection) {
        natsInbox_Create(&stream->ack_inbox);
    }
    pthread_mutex_unlock(&stream->lock);
}

void stream_disconnect(struct stream *stream) {
    replace_connection(stream, NULL);
}

void stream_cancel(struct stream *stream) {
    dialer_cancel(stream->dialer);
}

void stream_free(struct stream *stream) {
    stream_disconnect(stream);
    dialer_free(stream->dialer);
    nats_CloseAndWait(0);
    free(stream);
}

static void handle_ack(natsConnection *connection, natsSubscription *subscription, natsMsg *message,
                       void *context) {
    (void)connection, (void)subscription;
    struct stream *stream = context;
    char *rest;
    struct append_id append_id = {
        strtoull(strrchr(natsMsg_GetSubject(message), '.') + 1, &rest, 16), 0};
    append_id.offset = *rest ? strtoull(rest + 1, NULL, 16) : 0;
    json_t *ack =
        json_loadb(natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message), 0, NULL);
    const char *error_text =
        json_string_value(json_object_get(json_object_get(ack, "error"), "description"));
    json_int_t sequence = error_text ? 0 : json_integer_value(json_object_get(ack, "seq"));
    stream->on_ack(stream->context, append_id, (uint64_t)sequence,
                   error_text ? error_text : "the stream has no leader");
    json_decref(ack);
    natsMsg_Destroy(message);
}

static bool ensure_connection(struct stream *stream, struct error *error) {
    if (natsConnection_Status(stream->connection) == NATS_CONN_STATUS_CONNECTED) {
        return true;
    }
    natsConnection *connection = dialer_connect(stream->dialer, error);
    if (!connection) {
        return false;
    }
    replace_connection(stream, connection);
    char subject[SUBJECT_BYTES];
    snprintf(subject, sizeof subject, "%s.*", stream->ack_inbox);
    jsOptions options = {.Wait = NATS_ANSWER_TIMEOUT_MS};
    if (!check_nats_status(
            natsConnection_Subscribe(&stream->acks, connection, subject, handle_ack, stream),
            "cannot subscribe", error) ||
        !check_nats_status(natsConnection_JetStream(&stream->jetstream, connection, &options),
                           "cannot use JetStream", error)) {
        stream_disconnect(stream);
        return false;
    }
    return true;
}

static void write_subject(char *subject, const struct stream *stream, uint64_t log_id) {
    snprintf(subject, SUBJECT_BYTES, "zgeo.%s.%016" PRIx64, stream->settings->nats_stream, log_id);
}

/* 0 for a subject that is not ours. */
static uint64_t log_id_of(const struct stream *stream, const char *subject) {
    const char *dot = strrchr(subject, '.');
    uint64_t log_id = dot ? strtoull(dot + 1, NULL, 16) : 0;
    char expected[SUBJECT_BYTES];
    write_subject(expected, stream, log_id);
    return strcmp(subject, expected) == 0 ? log_id : 0;
}

/* An account's max_payload comes in a second INFO, after the connection is up, so it is known only
 * once a request has been answered. A max_msg_size that no entry could meet is left to the stream's
 * refusal, which names it. */
static size_t read_entry_max_bytes(const struct stream *stream, const jsStreamConfig *config) {
    int64_t limit = natsConnection_GetMaxPayload(stream->connection);
    if (config->MaxMsgSize >= LEAST_USABLE_MESSAGE_BYTES && config->MaxMsgSize < limit) {
        limit = config->MaxMsgSize;
    }
    return (size_t)limit;
}

bool stream_describe(struct stream *stream, struct stream_state *state, struct error *error) {
    if (!ensure_connection(stream, error)) {
        return false;
    }
    jsStreamInfo *info = NULL;
    jsErrCode code = 0;
    natsStatus status =
        js_GetStreamInfo(&info, stream->jetstream, stream->settings->nats_stream, NULL, &code);
    *state = (struct stream_state){0};
    if (status != NATS_OK && code == JSStreamNotFoundErr) {
        return true;
    }
    if (!check_nats_status(status, "JetStream does not answer", error)) {
        return false;
    }
    const jsStreamConfig *config = info->Config;
    *state = (struct stream_state){
        .exists = true,
        .log_id = config->SubjectsLen == 1 ? log_id_of(stream, config->Subjects[0]) : 0,
        .first_sequence = info->State.FirstSeq,
        .last_sequence = info->State.LastSeq,
        .max_bytes = config->MaxBytes > 0 ? (uint64_t)config->MaxBytes : 0,
        .entry_max_bytes = read_entry_max_bytes(stream, config)};
    /* Without a leader a replica answers, with figures that may be old. */
    bool has_leader = config->Replicas <= 1 ||
                      (info->Cluster && info->Cluster->Leader && info->Cluster->Leader[0]);
    jsStreamInfo_Destroy(info);
    if (!has_leader) {
        return FAIL(error, ERROR_UNAVAILABLE, "the stream has no leader");
    }
    return true;
}

bool stream_create(struct stream *stream, uint64_t log_id, struct error *error) {
    const struct settings *settings = stream->settings;
    char subject[SUBJECT_BYTES];
    write_subject(subject, stream, log_id);
    jsStreamConfig config;
    jsStreamConfig_Init(&config);
    config.Name = settings->nats_stream;
    config.Subjects = (const char *[]){subject};
    config.SubjectsLen = 1;
    config.Replicas = (int64_t)settings->nats_replicas;
    config.MaxBytes = (int64_t)settings->nats_retention_bytes;
    config.MaxAge = (int64_t)settings->nats_retention_ms * NS_PER_MS;
    config.DenyDelete = true;
    jsErrCode code = 0;
    natsStatus status = js_AddStream(NULL, stream->jetstream, &config, NULL, &code);
    if (code == JSStreamReplicasNotSupportedErr) {
        log_line(LOG_LEVEL_WARNING, "the NATS server stands alone, so the log has one replica");
        config.Replicas = 1;
        status = js_AddStream(NULL, stream->jetstream, &config, NULL, &code);
    }
    if (code != JSStreamNameExistErr) {
        return check_nats_status(
            status, "cannot create the stream (nats-replicas, nats-retention-size)", error);
    }
    return true;
}

/* Not the library's ordered consumer: that starts over by itself, and we must check each start. */
bool stream_seek(struct stream *stream, uint64_t sequence, struct error *error) {
    stop_reading(stream);
    natsInbox *inbox = NULL;
    natsInbox_Create(&inbox);
    jsConsumerConfig config;
    jsConsumerConfig_Init(&config);
    config.DeliverSubject = inbox;
    config.DeliverPolicy = js_DeliverByStartSequence;
    config.OptStartSeq = sequence;
    config.AckPolicy = js_AckNone;
    config.ReplayPolicy = js_ReplayInstant;
    config.FlowControl = true;
    config.Heartbeat = HEARTBEAT_MS * NS_PER_MS;
    config.Replicas = 1;
    config.MemoryStorage = true;
    natsStatus status =
        natsConnection_SubscribeSync(&stream->deliveries, stream->connection, inbox);
    if (status == NATS_OK) {
        /* Flow control bounds the queue: stream_next answers its requests in their turn. */
        natsSubscription_SetPendingLimits(stream->deliveries, -1, -1);
        status = js_AddConsumer(NULL, stream->jetstream, stream->settings->nats_stream, &config,
                                NULL, NULL);
    }
    natsInbox_Destroy(inbox);
    stream->delivery_count = 0;
    stream->last_heard_us = clock_steady_us();
    return check_nats_status(status, "cannot start reading the stream", error);
}

/* Heartbeats and flow control come as empty messages with a status. */
static bool answer_if_control(struct stream *stream, natsMsg *message) {
    const char *subject = natsMsg_GetReply(message);
    if (slice_starts_with(slice_of(subject), SLICE("$JS.ACK."))) {
        return false;
    }
    if (!subject) {
        natsMsgHeader_Get(message, "Nats-Consumer-Stalled", &subject);
    }
    if (subject) {
        natsConnection_Publish(stream->connection, subject, NULL, 0);
    }
    return true;
}

static bool read_delivery(struct stream *stream, struct stream_entry *entry, struct error *error) {
    natsMsg *message = stream->message;
    jsMsgMetaData *metadata = NULL;
    if (!check_nats_status(natsMsg_GetMetaData(&metadata, message), "a delivery is malformed",
                           error)) {
        return false;
    }
    *entry =
        (struct stream_entry){log_id_of(stream, natsMsg_GetSubject(message)),
                              metadata->Sequence.Stream,
                              metadata->NumPending,
                              metadata->Timestamp,
                              {natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message)}};
    stream->delivery_count++;
    bool is_next = metadata->Sequence.Consumer == stream->delivery_count;
    jsMsgMetaData_Destroy(metadata);
    if (!is_next) {
        return FAIL(error, ERROR_UNAVAILABLE, "a delivery was lost on its way");
    }
    return true;
}

bool stream_next(struct stream *stream, int64_t wait_ms, struct stream_entry *entry,
                 struct error *error) {
    entry->sequence = 0;
    do {
        natsMsg_Destroy(stream->message);
        stream->message = NULL;
        natsStatus status = natsSubscription_NextMsg(&stream->message, stream->deliveries, wait_ms);
        if (status == NATS_TIMEOUT) {
            if (clock_steady_us() - stream->last_heard_us >= MOST_SILENT_US) {
                return FAIL(error, ERROR_UNAVAILABLE, "the stream has fallen silent");
            }
            return true;
        }
        if (status != NATS_OK) {
            return FAIL(error, ERROR_UNAVAILABLE, "the connection to NATS was lost");
        }
        stream->last_heard_us = clock_steady_us();
    } while (answer_if_control(stream, stream->message));
    return read_delivery(stream, entry, error);
}

bool stream_append(struct stream *stream, uint64_t log_id, struct slice bytes,
                   struct append_id append_id) {
    char subject[SUBJECT_BYTES];
    char reply[SUBJECT_BYTES];
    write_subject(subject, stream, log_id);
    pthread_mutex_lock(&stream->lock);
    bool is_connected = natsConnection_Status(stream->connection) == NATS_CONN_STATUS_CONNECTED;
    if (is_connected) {
        snprintf(reply, sizeof reply, "%s.%" PRIx64 "-%" PRIx64, stream->ack_inbox,
                 append_id.write_number, append_id.offset);
        /* A failure here may come after the bytes have left, so it counts as a lost ack. */
        natsConnection_PublishRequest(stream->connection, subject, reply, bytes.data,
                                      (int)bytes.size);
    }
    pthread_mutex_unlock(&stream->lock);
    return is_connected;
}
