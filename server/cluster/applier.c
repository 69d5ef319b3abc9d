#include "server/cluster/applier.h"

#include <assert.h>
#include <semaphore.h>
#include <stdlib.h>

#include "base/memory.h"

enum { FULL_BYTES = 1024 * 1024 };

struct applier {
    struct replica *replica;
    struct log_position position;
    sem_t write_is_finished;
    size_t count;
    uint64_t bytes;
    struct queued_write writes[WRITER_GROUP_MOST_WRITES];
    struct write_source {
        struct write_id id;
        uint64_t original_sequence;
    } sources[WRITER_GROUP_MOST_WRITES];
};

struct applier *applier_new(struct replica *replica, struct log_position position) {
    struct applier *applier = memory_new(1, sizeof *applier);
    applier->replica = replica;
    applier->position = position;
    sem_init(&applier->write_is_finished, 0, 0);
    return applier;
}

void applier_free(struct applier *applier) {
    assert(applier_is_empty(applier));
    sem_destroy(&applier->write_is_finished);
    free(applier);
}

const struct log_position *applier_position(const struct applier *applier) {
    return &applier->position;
}

bool applier_is_empty(const struct applier *applier) {
    return applier->count == 0;
}

bool applier_is_full(const struct applier *applier) {
    return applier->count == WRITER_GROUP_MOST_WRITES || applier->bytes >= FULL_BYTES;
}

static void wake_after_last(struct queued_write *write) {
    struct applier *applier = write->owner;
    if (write == &applier->writes[applier->count - 1]) {
        sem_post(&applier->write_is_finished);
    }
}

void applier_skip(struct applier *applier, struct log_position position) {
    assert(!applier_is_full(applier));
    applier->sources[applier->count] = (struct write_source){0};
    applier->writes[applier->count++] = (struct queued_write){
        .write = {.batch.kind = BATCH_NOTHING, .has_position = true, .position = position},
        .finish = wake_after_last,
        .owner = applier};
}

void applier_add_duplicate(struct applier *applier, struct log_position position,
                           struct write_id id, uint64_t original_sequence) {
    applier_skip(applier, position);
    applier->sources[applier->count - 1] = (struct write_source){id, original_sequence};
}

void applier_add(struct applier *applier, struct log_position position,
                 const struct log_entry *entry, struct spool payload) {
    applier_skip(applier, position);
    struct queued_write *queued = &applier->writes[applier->count - 1];
    struct batch *batch = &queued->write.batch;
    batch_init(batch, entry->kind, entry->collection, entry->now_ms, NULL);
    batch->point_count = entry->point_count;
    batch->options = entry->options;
    batch->payload = payload;
    queued->key = entry->key;
    applier->sources[applier->count - 1].id = entry->id;
    applier->bytes += spool_size(&payload);
}

/* How many of the writes are on disk, as refusals or not. */
static size_t count_stored(const struct applier *applier) {
    size_t count = 0;
    while (count < applier->count && (applier->writes[count].write.has_succeeded ||
                                      applier->writes[count].write.is_refused)) {
        count++;
    }
    return count;
}

static void publish_outcomes(struct applier *applier, size_t count) {
    struct replica *replica = applier->replica;
    applier->position = applier->writes[count - 1].write.position;
    waits_advance(replica->waits, applier->position.sequence);
    for (size_t at = 0; at < count; at++) {
        const struct queued_write *queued = &applier->writes[at];
        const struct write_source *source = &applier->sources[at];
        if (source->id.node == replica->node_id || queued->key.is_set) {
            struct write_outcome outcome = outcome_of(&queued->write, source->id, queued->key);
            outcome.original_sequence = source->original_sequence;
            mailbox_post(&replica->mailbox,
                         &(struct mailbox_message){MESSAGE_OUTCOME, .outcome = outcome});
        }
    }
    mailbox_post(
        &replica->mailbox,
        &(struct mailbox_message){MESSAGE_APPLIED, .applied = {applier->position.sequence,
                                                               applier->position.note.digest}});
}

void applier_discard(struct applier *applier) {
    while (applier->count > 0) {
        batch_free(&applier->writes[--applier->count].write.batch);
    }
    applier->bytes = 0;
}

bool applier_commit(struct applier *applier, struct error *error) {
    if (applier->count == 0) {
        return true;
    }
    mailbox_wait_for_room(&applier->replica->mailbox);
    writer_submit_group(applier->replica->writer, applier->writes, applier->count);
    while (sem_wait(&applier->write_is_finished) != 0) {
    }
    size_t stored_count = count_stored(applier);
    bool is_all_stored = stored_count == applier->count;
    if (stored_count > 0) {
        publish_outcomes(applier, stored_count);
    }
    if (!is_all_stored) {
        *error = applier->writes[stored_count].write.error;
    }
    applier_discard(applier);
    return is_all_stored;
}
