#include "server/core/batch/chunk.h"

#include "base/memory.h"

/* What a centre takes besides its own bytes and its answer: its offset, and its place in the sort.
 */
enum { CENTRE_BYTES = 60 };

void chunk_assign(struct chunk *chunk, uint64_t first, size_t count, struct cost allowed,
                  const struct question *question) {
    chunk->first = first;
    chunk->count = count;
    chunk->allowed = allowed;
    chunk->spent = (struct cost){0};
    chunk->answered_count = 0;
    chunk->is_finished = false;
    sort_run_clear(&chunk->by_z);
    if (chunk->answers.has_file) {
        spool_free(&chunk->answers);
    }
    chunk->answers.directory = question->temp_directory;
    chunk->answers.share = question->disk_share;
    chunk->answers.tail.size = 0;
}

void chunk_free(struct chunk *chunk) {
    sort_run_free(&chunk->by_z);
    free(chunk->offsets);
    spool_free(&chunk->answers);
    *chunk = (struct chunk){0};
}

/* The key is the centre's Z and its place in the chunk. */
enum { KEY_BYTES = 12 };

static bool read_centres(struct chunk *chunk, struct spool_reader *reader, struct error *error) {
    for (uint32_t at = 0; at < chunk->count; at++) {
        struct slice packed;
        if (at > 0 && sort_run_memory_bytes(&chunk->by_z) > chunk->allowed.bytes * 3 / 4) {
            break;
        }
        if (!centres_read(reader, &packed, error)) {
            return false;
        }
        char key[KEY_BYTES];
        be64_write(key, z_of_point(centres_unpack(packed).point));
        be32_write(key + 8, at);
        sort_run_add(&chunk->by_z, (struct slice){key, sizeof key}, packed);
    }
    return true;
}

static bool load(struct chunk *chunk, const struct centres *centres, struct error *error) {
    chunk->offsets =
        memory_grow(chunk->offsets, &chunk->offset_capacity, chunk->count, sizeof *chunk->offsets);
    memset(chunk->offsets, 0xFF, chunk->count * sizeof *chunk->offsets);
    struct spool_reader reader;
    bool is_read = centres_open(centres, chunk->first, chunk->count, &reader, error) &&
                   read_centres(chunk, &reader, error);
    spool_reader_free(&reader);
    sort_run_sort(&chunk->by_z);
    return is_read;
}

static bool answer_next(struct chunk *chunk, struct answerer *answerer, struct error *error) {
    struct slice record = slice_after(sort_run_record(&chunk->by_z, chunk->answered_count),
                                      sizeof(struct sort_run_head));
    uint32_t at = be32_read(record.data + 8);
    __builtin_prefetch(&chunk->offsets[at], 1);
    struct slice packed = slice_after(record, KEY_BYTES);
    struct centre centre = centres_unpack(packed);
    uint64_t start = spool_size(&chunk->answers);
    uint64_t work_before = answerer->work;
    if (!answerer_answer(answerer, &centre, chunk->first + at, &chunk->answers,
                         chunk->allowed.bytes, error)) {
        return false;
    }
    chunk->offsets[at] = start;
    chunk->answered_count++;
    chunk->spent.bytes += CENTRE_BYTES + packed.size + spool_size(&chunk->answers) - start;
    chunk->spent.work += answerer->work - work_before;
    chunk->is_finished =
        chunk->answered_count == chunk->by_z.count || chunk->spent.work > chunk->allowed.work ||
        sort_run_memory_bytes(&chunk->by_z) + spool_size(&chunk->answers) > chunk->allowed.bytes;
    return true;
}

bool chunk_advance(struct chunk *chunk, const struct centres *centres, struct answerer *answerer,
                   struct thread_context *thread, struct error *error) {
    if (chunk->by_z.count == 0 && !load(chunk, centres, error)) {
        return false;
    }
    uint64_t work_at_pause = answerer->work + TURN_WORK;
    bool is_well = answerer_begin(answerer, thread, error);
    while (is_well && !chunk->is_finished && answerer->work < work_at_pause) {
        is_well = answer_next(chunk, answerer, error);
    }
    bool is_sound = answerer_end(answerer, error);
    return is_well && is_sound;
}
