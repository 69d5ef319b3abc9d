#include "server/cluster/follower.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/cluster/applier.h"
#include "server/cluster/history.h"
#include "server/cluster/uploads.h"
#include "server/common/log.h"
#include "server/common/thread.h"

enum {
    READ_WAIT_MS = 100,
    CHECK_INTERVAL_US = 1000 * 1000,
    MOST_FRUITLESS_CHECKS = 2,
    RECONNECT_PAUSE_US = 200 * 1000,
    FAULT_PAUSE_US = 1000 * 1000,
    MOST_EXTRA_PAUSE_US = 10 * 1000 * 1000,
    UPLOAD_MOST_IDLE_US = 120 * 1000 * 1000,
};

/* One pass over the log, from a seek to a fault. */
struct pass {
    struct stream_state log;
    uint64_t backlog_end; /* the last sequence when the pass began */
    uint64_t next_sequence;
    uint64_t newest_sequence; /* that a delivery has told of */
    int64_t next_check_us;
    int fruitless_checks; /* that found entries which did not come */
    /* The write whose parts are being read a second time; its sequence is 0 if there is none. */
    uint64_t replayed_sequence;
    struct write_id replayed_id;
};

struct follower {
    struct member *member;
    pthread_t thread;
    atomic_bool is_stopping;
    bool has_data; /* at position 0, the only place where it matters */
    struct applier *applier;
    struct history *history; /* up to the last entry that the applier was given */
    struct uploads uploads;
    struct pass pass;
};

static const struct log_position *position_of(const struct follower *follower) {
    return applier_position(follower->applier);
}

static void note_following(struct follower *follower) {
    uint64_t applied = position_of(follower)->sequence;
    standing_note_following(&follower->member->standing, applied, follower->pass.newest_sequence,
                            applied >= follower->pass.backlog_end);
}

static bool commit(struct follower *follower, struct error *error) {
    if (applier_is_empty(follower->applier)) {
        return true;
    }
    if (!applier_commit(follower->applier, error)) {
        return false;
    }
    note_following(follower);
    return true;
}

/* A founder with data stores the id before it creates the stream: after a crash in between, it
 * must still know the stream for its own. */
static bool join(struct follower *follower, struct stream_state *log, struct error *error) {
    struct stream *stream = follower->member->stream;
    struct membership membership = {*position_of(follower), follower->has_data};
    uint64_t log_id = membership_choose_log(&membership, log);
    if (log_id != membership.position.log_id) {
        applier_skip(follower->applier, (struct log_position){.log_id = log_id});
        if (!applier_commit(follower->applier, error)) {
            return false;
        }
    }
    return log->exists ||
           (stream_create(stream, log_id, error) && stream_describe(stream, log, error) &&
            (log->exists ? join(follower, log, error)
                         : FAIL(error, ERROR_UNAVAILABLE, "the stream is being created")));
}

static bool check_log(struct follower *follower, struct error *error) {
    struct pass *pass = &follower->pass;
    if (!stream_describe(follower->member->stream, &pass->log, error) ||
        (position_of(follower)->sequence == 0 && !join(follower, &pass->log, error))) {
        return false;
    }
    standing_note_log(&follower->member->standing, &pass->log);
    pass->next_check_us = clock_steady_us() + CHECK_INTERVAL_US;
    return membership_check_log(position_of(follower), &pass->log, error);
}

/* A replica that is cut off from its leader still sends heartbeats, but no entries. */
static bool check_progress(struct follower *follower, struct error *error) {
    struct pass *pass = &follower->pass;
    uint64_t log_id = position_of(follower)->log_id;
    if (!commit(follower, error) || !check_log(follower, error)) {
        return false;
    }
    if (pass->log.log_id != log_id) {
        return FAIL(error, ERROR_UNAVAILABLE, "the stream was replaced before its first entry");
    }
    if (pass->next_sequence > pass->log.last_sequence) {
        return true;
    }
    return ++pass->fruitless_checks <= MOST_FRUITLESS_CHECKS ||
           FAIL(error, ERROR_UNAVAILABLE, "the stream has entries that it does not deliver");
}

static bool seek(struct follower *follower, uint64_t sequence, struct error *error) {
    follower->pass.next_sequence = sequence;
    return stream_seek(follower->member->stream, sequence, error);
}

/* Goes back for parts that passed before this node started, or before its backup was taken. */
static bool replay_parts(struct follower *follower, const struct log_entry *write,
                         uint64_t sequence, struct error *error) {
    struct pass *pass = &follower->pass;
    pass->replayed_sequence = sequence;
    pass->replayed_id = write->id;
    if (write->first_part_sequence < pass->log.first_sequence) {
        return membership_fail_gap(write->first_part_sequence, pass->log.first_sequence, error);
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

static bool take_upload(struct follower *follower, const struct log_entry *write,
                        struct log_position position, struct error *error) {
    struct spool payload;
    /* The small writes before it are answered first. */
    if (!commit(follower, error)) {
        return false;
    }
    if (uploads_take(&follower->uploads, write, &payload)) {
        apply(follower, position, write, payload);
        return true;
    }
    if (follower->pass.replayed_sequence != position.sequence && write->first_part_sequence > 0 &&
        write->first_part_sequence < position.sequence) {
        return replay_parts(follower, write, position.sequence, error);
    }
    /* The log itself lacks a part, so every node comes to this. */
    log_line(LOG_LEVEL_WARNING, "skipping the upload at entry %" PRIu64 ", which lacks a part",
             position.sequence);
    skip(follower, position);
    return true;
}

static bool take_write(struct follower *follower, const struct log_entry *write,
                       struct log_position position, struct error *error) {
    struct spool payload = {0};
    uint64_t original_sequence;
    enum novelty novelty = history_judge(follower->history, write, &original_sequence);
    if (novelty == WRITE_IS_FORKED) {
        /* If the wrong entries are not yet committed, another replica may have the right ones. */
        applier_discard(follower->applier);
        return membership_fail_forked(position.sequence, error);
    }
    if (novelty == WRITE_IS_NEW && write->offset > 0) {
        return take_upload(follower, write, position, error);
    }
    if (novelty == WRITE_IS_NEW) {
        buffer_append(&payload.tail, write->bytes);
        apply(follower, position, write, payload);
        return true;
    }
    uploads_take(&follower->uploads, write, &payload);
    spool_free(&payload);
    if (novelty == WRITE_IS_REPEAT) {
        history_add(follower->history, &position, NULL);
        applier_add_repeat(follower->applier, position, write->id, original_sequence);
    } else {
        skip(follower, position);
    }
    return true;
}

static bool take_new_entry(struct follower *follower, const struct stream_entry *delivered,
                           struct error *error) {
    struct log_position position = {delivered->log_id, delivered->sequence,
                                    .entry_hash = entry_hash(delivered)};
    struct log_entry entry;
    if (!entry_decode(delivered->bytes, &entry)) {
        return FAIL(error, ERROR_CONFLICT,
                    "entry %" PRIu64 " is damaged, or from a newer zgeo; upgrade this node",
                    position.sequence);
    }
    if (entry.type != ENTRY_WRITE) {
        skip(follower, position);
        return entry.type == ENTRY_FOREIGN ||
               uploads_add_part(&follower->uploads, &entry, position.sequence, error);
    }
    /* One node whose clock runs ahead must not remove live points from all. */
    int64_t log_time_ms = delivered->time_ns / 1000000;
    if (entry.kind == BATCH_SWEEP && entry.now_ms > log_time_ms) {
        entry.now_ms = log_time_ms;
    }
    return take_write(follower, &entry, position, error);
}

static bool take_applied_entry(struct follower *follower, const struct stream_entry *delivered,
                               struct error *error) {
    const struct log_position *position = position_of(follower);
    if (delivered->sequence == position->sequence &&
        entry_hash(delivered) != position->entry_hash) {
        return membership_fail_rewritten(position->sequence, error);
    }
    struct log_entry entry;
    bool is_wanted = follower->pass.replayed_sequence > 0 &&
                     entry_decode(delivered->bytes, &entry) && entry.type == ENTRY_PART &&
                     write_id_equal(entry.id, follower->pass.replayed_id);
    return !is_wanted || uploads_add_part(&follower->uploads, &entry, delivered->sequence, error);
}

static bool take_entry(struct follower *follower, const struct stream_entry *delivered,
                       struct error *error) {
    struct pass *pass = &follower->pass;
    if (delivered->log_id != position_of(follower)->log_id) {
        return FAIL(error, ERROR_CONFLICT, "entry %" PRIu64 " belongs to another log",
                    delivered->sequence);
    }
    if (delivered->sequence < pass->next_sequence) {
        return true; /* from a replica that is still catching up */
    }
    if (delivered->sequence > pass->next_sequence) {
        return membership_fail_gap(pass->next_sequence, delivered->sequence, error);
    }
    pass->next_sequence++;
    pass->newest_sequence = delivered->sequence + delivered->later_count;
    pass->fruitless_checks = 0;
    return delivered->sequence <= position_of(follower)->sequence
               ? take_applied_entry(follower, delivered, error)
               : take_new_entry(follower, delivered, error);
}

/* Entries that arrive during one commit make up the next. */
static bool step(struct follower *follower, struct error *error) {
    struct pass *pass = &follower->pass;
    bool is_idle = applier_is_empty(follower->applier);
    if (is_idle && pass->next_sequence > pass->log.last_sequence) {
        note_following(follower);
        uploads_forget_idle(&follower->uploads, clock_steady_us() - UPLOAD_MOST_IDLE_US);
    }
    bool expects_more = is_idle || pass->next_sequence <= pass->backlog_end;
    struct stream_entry delivered;
    if (!stream_next(follower->member->stream, expects_more ? READ_WAIT_MS : 0, &delivered,
                     error) ||
        (delivered.sequence > 0 && !take_entry(follower, &delivered, error))) {
        return false;
    }
    if (clock_steady_us() >= pass->next_check_us) {
        return check_progress(follower, error);
    }
    return (delivered.sequence > 0 && !applier_is_full(follower->applier)) ||
           commit(follower, error);
}

/* Starts at the last applied entry, if the log still has it: a log that lost its tail gives the
 * same numbers to other entries. Returns true only when the follower is stopping. */
static bool follow(struct follower *follower, struct error *error) {
    follower->pass = (struct pass){0};
    if (!check_log(follower, error) ||
        !history_align(follower->history, follower->member->store, position_of(follower), error)) {
        return false;
    }
    uint64_t applied = position_of(follower)->sequence;
    follower->pass.backlog_end = follower->pass.log.last_sequence;
    bool can_compare = applied > 0 && applied >= follower->pass.log.first_sequence;
    bool is_well = seek(follower, can_compare ? applied : applied + 1, error);
    while (is_well && !atomic_load(&follower->is_stopping)) {
        is_well = step(follower, error);
    }
    return applier_commit(follower->applier, error) && is_well;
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

static void *keep_following(void *context) {
    struct follower *follower = context;
    struct error fault;
    while (!atomic_load(&follower->is_stopping)) {
        int64_t started_us = clock_steady_us();
        if (follow(follower, &fault)) {
            break;
        }
        standing_note_fault(&follower->member->standing, &fault);
        stream_disconnect(follower->member->stream); /* another server may do better */
        pause_for(follower, pause_after_us(&fault, clock_steady_us() - started_us));
    }
    return NULL;
}

struct follower *follower_start(struct member *member, const struct membership *membership) {
    struct follower *follower = memory_new(1, sizeof *follower);
    follower->member = member;
    follower->has_data = membership->has_data;
    follower->applier = applier_new(member, membership->position);
    follower->history = history_new();
    follower->uploads.directory = store_directory(member->store);
    follower->thread = thread_start("zgeo-follower", keep_following, follower);
    return follower;
}

void follower_stop(struct follower *follower) {
    atomic_store(&follower->is_stopping, true);
    pthread_join(follower->thread, NULL);
    uploads_free(&follower->uploads);
    history_free(follower->history);
    applier_free(follower->applier);
    free(follower);
}
