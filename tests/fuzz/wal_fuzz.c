/* The write-ahead log, from its files to a merge. The input is a byte for the frame that starts a
 * second generation, two for the place of a damaged byte (0 for none), and then frames: two bytes
 * of size, and records. The target adds the headers and checksums, which no fuzzer would guess. */
#include <fcntl.h>
#include <unistd.h>

#include "base/endian.h"
#include "store/catalog.h"
#include "store/replay.h"
#include "store/view.h"
#include "store/write/maintenance.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/sample.h"

enum { LOG_ID = 7 };

struct made_log {
    struct buffer files[WAL_FILE_COUNT];
    struct wal_header header; /* of the newest generation */
    uint64_t last_frame;
};

static size_t take_size(struct slice *input) {
    size_t high = fuzz_take_byte(input);
    return high << 8 | fuzz_take_byte(input);
}

static struct buffer *newest_file(struct made_log *log) {
    return &log->files[log->header.generation % WAL_FILE_COUNT];
}

static void begin_generation(struct made_log *log, uint64_t generation) {
    uint64_t previous_end = newest_file(log)->size;
    log->header = (struct wal_header){LOG_ID, generation, ~generation, previous_end};
    log->last_frame = 0;
    struct buffer *file = newest_file(log);
    file->size = 0;
    memset(buffer_reserve(file, WAL_FIRST_FRAME), 0, WAL_FIRST_FRAME);
    wal_header_encode(&log->header, file->data);
    file->size = WAL_FIRST_FRAME;
}

static void append_frame(struct made_log *log, struct slice records) {
    struct buffer *file = newest_file(log);
    char head[WAL_FRAME_HEAD_BYTES];
    log->last_frame = file->size;
    wal_frame_head_encode(log->header.marker, file->size, records, head);
    buffer_append(file, (struct slice){head, sizeof head});
    buffer_append(file, records);
}

static void make_log(struct made_log *log, size_t first_of_second, struct slice input) {
    begin_generation(log, 0);
    begin_generation(log, 1);
    for (size_t frame = 0; input.size > 0; frame++) {
        size_t size = take_size(&input);
        struct slice records = slice_head(input, size);
        input = slice_after(input, records.size);
        if (frame == first_of_second) {
            begin_generation(log, 2);
        }
        append_frame(log, records);
    }
}

static void save_log(const struct made_log *log, int directory) {
    for (size_t which = 0; which < WAL_FILE_COUNT; which++) {
        const struct buffer *bytes = &log->files[which];
        int file = openat(directory, wal_file_name(which), O_WRONLY | O_CREAT | O_TRUNC, 0600);
        REQUIRE(write(file, bytes->data, bytes->size) == (ssize_t)bytes->size);
        REQUIRE(ftruncate(file, (off_t)bytes->size + WAL_LEAST_FILE_BYTES) == 0);
        close(file);
    }
}

/* Records may contradict the data file. Then the check or the merge must say so. */
static void adopt(struct store *store, const struct merge_state *state, struct replay *replay) {
    struct txn txn = {0};
    struct error error;
    txn_begin(&txn, store, true);
    catalog_put_merge_state(&txn, state);
    REQUIRE(txn_end(&txn, &error));
    REQUIRE(wal_resume(&store->wal, replay->header, replay->last_frame, replay->end, &error));
    store_publish_version(store, replay->version);
    bool is_sound = sample_passes_check();
    bool is_merged = store_checkpoint(store, (struct progress){0}, &error);
    REQUIRE(is_merged || error.code == ERROR_CORRUPT);
    REQUIRE(!is_sound || !is_merged || sample_passes_check());
}

void fuzz(struct slice input) {
    struct store *store = sample_store();
    struct made_log log = {0};
    size_t first_of_second = fuzz_take_byte(&input);
    size_t damage = take_size(&input);
    sample_restore();
    make_log(&log, first_of_second, input);
    struct buffer *file = newest_file(&log);
    size_t damaged_at = WAL_FIRST_FRAME + damage - 1;
    bool is_damaged = damage > 0 && damaged_at < file->size;
    if (is_damaged) {
        file->data[damaged_at] ^= 1;
    }
    save_log(&log, store->directory_file);

    struct merge_state state = {LOG_ID, .generation = 1};
    struct replay replay;
    struct error error;
    if (replay_log(store->directory_file, &state, &replay, &error)) {
        /* Only the last frame may be dropped, and only if it is damaged. */
        REQUIRE(replay.end == (is_damaged ? log.last_frame : file->size));
        adopt(store, &state, &replay);
    } else {
        REQUIRE(error.code == ERROR_CORRUPT);
    }
    for (size_t which = 0; which < WAL_FILE_COUNT; which++) {
        buffer_free(&log.files[which]);
    }
}
