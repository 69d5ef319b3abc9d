#include "server/cluster/follower.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/cluster/applier.h"
#include "server/cluster/history.h"
#include "server/cluster/upload_cache.h"
#include "server/common/log.h"
#include "server/common/thread.h"

enum {
    READ_WAIT_MS = 100,
    CHECK_INTERVAL_US = 1000 * 1000,
    MOST_STALLED_CHECKS = 2,
    RECONNECT_PAUSE_US = 200 * 1000,
    FAULT_PAUSE_US = 1000 * 1000,
    MOST_EXTRA_PAUSE_US = 10 * 1000 * 1000,
    UPLOAD_MOST_IDLE_US = 120 * 1000 * 1000,
};

/* One reading of the log, from a seek to a fault. */
struct read_session {
    struct stream_state log;
    uint64_t backlog_end; /* the last sequence when the session began */
    uint64_t next_sequence;
    uint64_t newest_sequence; /* that a delivery has told of */
    int64_t next_check_us;
    int stalled_checks; /* that found entries which did not come */
    /* The write whose parts are being read a second time; its sequence is 0 if there is none. */
    uint64_t replayed_sequence;
    struct write_id replayed_id;
};

struct follower {
    struct replica *replica;
    pthread_t thread;
    atomic_bool is_stopping;
    bool has_data; /* at position 0, the only place where it matters */
    struct applier *applier;
    struct history *history; /* up to the last entry that the applier was given */
    struct upload_cache uploads;
    struct read_session session;
};

static const struct log_position *position_of(const struct follower *follower) {
    return applier_position(follower->applier);
}

static void report_following(struct follower *follower) {
    uint64_t applied = position_of(follower)->sequence;
    status_tracker_set_following(&follower->replica->tracker, applied,
                                 follower->session.newest_sequence,
                                 applied >= follower->session.backlog_end);
}

static bool commit(struct follower *follower, struct error *error) {
    if (applier_is_empty(follower->applier)) {
        return true;
    }
    if (!applier_commit(follower->applier, error)) {
        return false;
    }
    report_following(follower);
    return true;
}

/* A node that bootstraps a cluster with its data stores the id before it creates the stream: after
 * a crash in between, it must still know the stream for its own. */
static bool join(struct follower *follower, struct stream_state *log, struct error *error) {
    struct stream *stream = follower->replica->stream;
    struct membership membership = {*position_of(follower), follower->has_data};
    uint64_t log_id = membership_choose_log(&membership, log);
    if (log_id != membership.position.log_id) {
        applier_skip(follower->applier, (struct log_position){.log_id = log_id});
        if (!applier_commit(follower->applier, error)) {
            return false;
        }
    }
    if (log->exists) {
        return true;
    }
    if (!stream_create(stream, log_id, error) || !stream_describe(stream, log, error)) {
        return false;
    }
    if (!log->exists) {
        return FAIL(error, ERROR_UNAVAILABLE, "the stream is being created");
    }
    return join(follower, log, error); /* another node may have been quicker */
}

static bool check_log(struct follower *follower, struct error *error) {
    struct read_session *session = &follower->session;
    if (!stream_describe(follower->replica->stream, &session->log, error)) {
        return false;
    }
    if (position_of(follower)->sequence == 0 && !join(follower, &session->log, error)) {
        return false;
    }
    status_tracker_set_log(&follower->replica->tracker, &session->log);
    session->next_check_us = clock_steady_us() + CHECK_INTERVAL_US;
    return membership_check_log(position_of(follower), &session->log, error);
}

/* A replica that is cut off from its leader still sends heartbeats, but no entries. */
static bool check_progress(struct follower *follower, struct error *error) {
    struct read_session *session = &follower->session;
    uint64_t log_id = position_of(follower)->log_id;
    if (!commit(follower, error) || !check_log(follower, error)) {
        return false;
    }
    if (session->log.log_id != log_id) {
        return FAIL(error, ERROR_UNAVAILABLE, "the stream was replaced before its first entry");
    }
    /* An upload that a replay lost would count as incomplete on this node alone. */
    if (session->replayed_sequence < session->next_sequence) {
        upload_cache_evict_idle(&follower->uploads, clock_steady_us() - UPLOAD_MOST_IDLE_US);
    }
    if (session->next_sequence > session->log.last_sequence) {
        return true;
    }
    session->stalled_checks++;
    if (session->stalled_checks > MOST_STALLED_CHECKS) {
        return FAIL(error, ERROR_UNAVAILABLE, "the stream has entries that it does not deliver");
    }
    return true;
}

static bool seek(struct follower *follower, uint64_t sequence, struct error *error) {
    follower->session.next_sequence = sequence;
    return stream_seek(follower->replica->stream, sequence, error);
}

/* Goes back for parts that passed before this node started, or before its backup was taken. */
static bool replay_parts(struct follower *follower, const struct log_entry *write,
                         uint64_t sequence, struct error *error) {
    struct read_session *session = &follower->session;
    session->replayed_sequence = sequence;
    session->replayed_id = write->id;
    if (write->first_part_sequence < session->log.first_sequence) {
        return membership_fail_gap(write->first_part_sequence, session->log.first_sequence, error);
    }
    return seek(follower, write->first_part_sequence, error);
}

static void skip(struct follower *follower, struct log_position position) {
    history_add(follower->history, &position, NULL);
    applier_skip(follower->applier, position);
}

static void apply(struct follower *follower, struct log_position position,
                  const struct log_entry *write, struct spool payload) {
    history_add(follower->history, &position, write);
    applier_add(follower->applier, position, write, payload);
}

static bool handle_upload(struct follower *follower, const struct log_entry *write,
                          struct log_position position, struct error *error) {
    struct spool payload;
    /* The small writes before it are answered first. */
    if (!commit(follower, error)) {
        return false;
    }
    if (upload_cache_take(&follower->uploads, write, &payload)) {
        apply(follower, position, write, payload);
        return true;
    }
    if (follower->session.replayed_sequence != position.sequence &&
        write->first_part_sequence > 0 && write->first_part_sequence < position.sequence) {
        return replay_parts(follower, write, position.sequence, error);
    }
    /* The log itself lacks a part, so every node comes to this. */
    log_line(LOG_LEVEL_WARNING, "skipping the upload at entry %" PRIu64 ", which lacks a part",
             position.sequence);
    skip(follower, position);
    return true;
}

static bool handle_write(struct follower *follower, const struct log_entry *write,
                         struct log_position position, struct error *error) {
    struct spool payload = {0};
    uint64_t original_sequence;
    enum write_class class = history_classify(follower->history, write, &original_sequence);
    if (class == WRITE_IS_FORKED) {
        /* If the wrong entries are not yet committed, another replica may have the right ones. */
        applier_discard(follower->applier);
        return membership_fail_forked(position.sequence, error);
    }
    if (class == WRITE_IS_NEW && write->offset > 0) {
        return handle_upload(follower, write, position, error);
    }
    if (class == WRITE_IS_NEW) {
        buffer_append(&payload.tail, write->bytes);
        apply(follower, position, write, payload);
        return true;
    }
    upload_cache_take(&follower->uploads, write, &payload);
    spool_free(&payload);
    if (class == WRITE_IS_DUPLICATE) {
        history_add(follower->history, &position, NULL);
        applier_add_duplicate(follower->applier, position, write->id, original_sequence);
    } else {
        skip(follower, position);
    }
    return true;
}

static bool handle_new_entry(struct follower *follower, const struct stream_entry *delivered,
                             struct error *error) {
    struct log_position position = {delivered->log_id, delivered->sequence,
                                    .entry_hash = entry_hash(delivered)};
    struct log_entry entry;
    if (!entry_decode(delivered->bytes, &entry)) {
        return FAIL(error, ERROR_CONFLICT,
                    "entry %" PRIu64 " is damaged, or from a newer zgeo; upgrade this node",
                    position.sequence);
    }
    if (entry.type == ENTRY_FOREIGN) {
        skip(follower, position);
        return true;
    }
    if (entry.type == ENTRY_PART) {
        skip(follower, position);
        return upload_cache_add_part(&follower->uploads, &entry, position.sequence, error);
    }
    /* One node whose clock runs ahead must not remove live points from all, or cut holds short. */
    int64_t log_time_ms = delivered->time_ns / 1000000;
    if ((entry.kind == BATCH_SWEEP || entry.kind == BATCH_TIMERS) && entry.now_ms > log_time_ms) {
        entry.now_ms = log_time_ms;
    }
    return handle_write(follower, &entry, position, error);
}

static bool handle_applied_entry(struct follower *follower, const struct stream_entry *delivered,
                                 struct error *error) {
    const struct log_position *position = position_of(follower);
    if (delivered->sequence == position->sequence &&
        entry_hash(delivered) != position->entry_hash) {
        return membership_fail_rewritten(position->sequence, error);
    }
    struct log_entry entry;
    if (follower->session.replayed_sequence == 0 || !entry_decode(delivered->bytes, &entry)) {
        return true;
    }
    if (entry.type == ENTRY_PART && write_id_equal(entry.id, follower->session.replayed_id)) {
        return upload_cache_add_part(&follower->uploads, &entry, delivered->sequence, error);
    }
    return true;
}

static bool handle_entry(struct follower *follower, const struct stream_entry *delivered,
                         struct error *error) {
    struct read_session *session = &follower->session;
    if (delivered->log_id != position_of(follower)->log_id) {
        return FAIL(error, ERROR_CONFLICT, "entry %" PRIu64 " belongs to another log",
                    delivered->sequence);
    }
    if (delivered->sequence < session->next_sequence) {
        return true; /* from a replica that is still catching up */
    }
    if (delivered->sequence > session->next_sequence) {
        return membership_fail_gap(session->next_sequence, delivered->sequence, error);
    }
    session->next_sequence++;
    session->newest_sequence = delivered->sequence + delivered->later_count;
    session->stalled_checks = 0;
    if (delivered->sequence <= position_of(follower)->sequence) {
        return handle_applied_entry(follower, delivered, error);
    }
    return handle_new_entry(follower, delivered, error);
}

/* Entries that arrive during one commit make up the next. */
static bool step(struct follower *follower, struct error *error) {
    struct read_session *session = &follower->session;
    bool is_idle = applier_is_empty(follower->applier);
    if (is_idle && session->next_sequence > session->log.last_sequence) {
        report_following(follower);
    }
    bool expects_more = is_idle || session->next_sequence <= session->backlog_end;
    struct stream_entry delivered;
    if (!stream_next(follower->replica->stream, expects_more ? READ_WAIT_MS : 0, &delivered,
                     error)) {
        return false;
    }
    if (delivered.sequence > 0 && !handle_entry(follower, &delivered, error)) {
        return false;
    }
    if (clock_steady_us() >= session->next_check_us) {
        return check_progress(follower, error);
    }
    if (delivered.sequence == 0 || applier_is_full(follower->applier)) {
        return commit(follower, error);
    }
    return true;
}

/* Starts at the last applied entry, if the log still has it: a log that lost its tail gives the
 * same numbers to other entries. Returns true only when the follower is stopping. */
static bool follow(struct follower *follower, struct error *error) {
    follower->session = (struct read_session){0};
    if (!check_log(follower, error) ||
        !history_align(follower->history, follower->replica->store, position_of(follower), error)) {
        return false;
    }
    uint64_t applied = position_of(follower)->sequence;
    follower->session.backlog_end = follower->session.log.last_sequence;
    bool can_compare = applied > 0 && applied >= follower->session.log.first_sequence;
    bool is_ok = seek(follower, can_compare ? applied : applied + 1, error);
    while (is_ok && !atomic_load(&follower->is_stopping)) {
        is_ok = step(follower, error);
    }
    bool is_committed = applier_commit(follower->applier, error);
    return is_ok && is_committed;
}

/* The longer a try took, the longer the pause: a large write that does not fit must not keep the
 * disk full all the time. */
static int64_t pause_after_us(const struct error *fault, int64_t tried_us) {
    if (fault->code != ERROR_STORAGE_FULL) {
        return fault->code == ERROR_UNAVAILABLE ? RECONNECT_PAUSE_US : FAULT_PAUSE_US;
    }
    return FAULT_PAUSE_US + (tried_us < MOST_EXTRA_PAUSE_US ? tried_us : MOST_EXTRA_PAUSE_US);
}

static void pause_for(struct follower *follower, int64_t duration_us) {
    int64_t until_us = clock_steady_us() + duration_us;
    while (!atomic_load(&follower->is_stopping) && clock_steady_us() < until_us) {
        nanosleep(&(struct timespec){.tv_nsec = READ_WAIT_MS * 1000000L}, NULL);
    }
}

static void *run_follower(void *context) {
    struct follower *follower = context;
    struct error fault;
    while (!atomic_load(&follower->is_stopping)) {
        int64_t started_us = clock_steady_us();
        if (follow(follower, &fault)) {
            break;
        }
        status_tracker_set_fault(&follower->replica->tracker, &fault);
        stream_disconnect(follower->replica->stream); /* another server may do better */
        pause_for(follower, pause_after_us(&fault, clock_steady_us() - started_us));
    }
    return NULL;
}

struct follower *follower_start(struct replica *replica, const struct membership *membership) {
    struct follower *follower = memory_new(1, sizeof *follower);
    follower->replica = replica;
    follower->has_data = membership->has_data;
    follower->applier = applier_new(replica, membership->position);
    follower->history = history_new();
    follower->uploads.directory = store_directory(replica->store);
    follower->thread = thread_start("zgeo-follower", run_follower, follower);
    return follower;
}

void follower_stop(struct follower *follower) {
    atomic_store(&follower->is_stopping, true);
    stream_cancel(follower->replica->stream);
    pthread_join(follower->thread, NULL);
    upload_cache_free(&follower->uploads);
    history_free(follower->history);
    applier_free(follower->applier);
    free(follower);
}
