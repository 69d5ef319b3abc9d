#include "server/cluster/outcome.h"

#include <stdlib.h>

#include "base/memory.h"

enum { MOST_REMEMBERED = 100 * 1000 };

struct remembered {
    struct write_outcome outcome;
    struct remembered *newer;
};

/* A retry without an id has drawn a new one, but must be told the one that was stored. */
static void append_only_id(struct buffer *out, const struct batch *batch) {
    struct spool_reader reader = spool_reader_at(&batch->payload, 0, spool_size(&batch->payload));
    uint64_t z;
    struct slice id;
    struct slice value;
    struct error ignored; /* the store has just read the same bytes */
    if (batch_read_point(&reader, &z, &id, &value, &ignored)) {
        buffer_append(out, id);
    }
    spool_reader_free(&reader);
}

struct write_outcome outcome_of(const struct write *applied, struct write_id id,
                                struct write_key key) {
    const struct batch *batch = &applied->batch;
    struct write_outcome outcome = {applied->position.sequence, 0, id, key,
                                    .result = applied->result};
    if (!applied->has_succeeded) {
        outcome.refusal = applied->error.code;
        buffer_append_text(&outcome.text, applied->error.message);
    } else if (key.is_set && batch->kind == BATCH_PUT && batch->point_count == 1) {
        append_only_id(&outcome.text, batch);
    }
    return outcome;
}

void outcome_copy_to(const struct write_outcome *outcome, struct write *write) {
    struct slice text = buffer_slice(&outcome->text);
    write->position.sequence = outcome->sequence;
    write->result = outcome->result;
    write->has_succeeded = outcome->refusal == ERROR_NONE;
    write->is_refused = !write->has_succeeded;
    if (write->is_refused) {
        error_set(&write->error, outcome->refusal, "%.*s", (int)text.size, slice_text(text));
    } else if (text.size > 0) {
        memcpy(write->batch.first_id, text.data, text.size);
        write->batch.first_id_size = text.size;
    }
}

static void forget_oldest(struct recent_outcomes *recent) {
    struct remembered *oldest = recent->oldest;
    recent->oldest = oldest->newer;
    recent->count--;
    buffer_free(&oldest->outcome.text);
    free(oldest);
}

void recent_outcomes_add(struct recent_outcomes *recent, struct write_outcome outcome) {
    struct remembered *remembered = memory_new(1, sizeof *remembered);
    remembered->outcome = outcome;
    *(recent->oldest ? &recent->newest->newer : &recent->oldest) = remembered;
    recent->newest = remembered;
    if (++recent->count > MOST_REMEMBERED) {
        forget_oldest(recent);
    }
}

const struct write_outcome *recent_outcomes_find(const struct recent_outcomes *recent,
                                                 uint64_t sequence) {
    const struct remembered *found = recent->oldest;
    while (found && found->outcome.sequence < sequence) {
        found = found->newer;
    }
    return found && found->outcome.sequence == sequence ? &found->outcome : NULL;
}

void recent_outcomes_free(struct recent_outcomes *recent) {
    while (recent->oldest) {
        forget_oldest(recent);
    }
}
