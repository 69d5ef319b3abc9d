#include "server/cluster/outcome.h"

#include <stdlib.h>

#include "base/memory.h"

enum { MOST_REMEMBERED = 100 * 1000, REMEMBERED_US = (STREAM_REMEMBERS_NAMES_S + 60) * 1000000 };

struct remembered {
    struct write_outcome outcome;
    int64_t forget_us;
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
    struct write_outcome outcome = {applied->position.sequence, id, key, .result = applied->result};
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

void recent_outcomes_add(struct recent_outcomes *recent, struct write_outcome outcome,
                         int64_t now_us) {
    struct remembered *remembered = memory_new(1, sizeof *remembered);
    *remembered = (struct remembered){outcome, now_us + REMEMBERED_US, NULL};
    *(recent->oldest ? &recent->newest->newer : &recent->oldest) = remembered;
    recent->newest = remembered;
    recent->count++;
    recent_outcomes_trim(recent, now_us);
}

const struct write_outcome *recent_outcomes_find(const struct recent_outcomes *recent,
                                                 uint64_t sequence, struct write_key key) {
    const struct remembered *found = recent->oldest;
    while (found && found->outcome.sequence < sequence) {
        found = found->newer;
    }
    return found && found->outcome.sequence == sequence &&
                   found->outcome.key.key_hash == key.key_hash &&
                   found->outcome.key.request_hash == key.request_hash
               ? &found->outcome
               : NULL;
}

void recent_outcomes_trim(struct recent_outcomes *recent, int64_t now_us) {
    while (recent->oldest &&
           (recent->count > MOST_REMEMBERED || recent->oldest->forget_us <= now_us)) {
        struct remembered *oldest = recent->oldest;
        recent->oldest = oldest->newer;
        recent->count--;
        buffer_free(&oldest->outcome.text);
        free(oldest);
    }
}
