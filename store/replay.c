#include "store/replay.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "store/recent/changes.h"
#include "store/wal/wal_reader.h"

/* Frames are gathered up to these limits before they are indexed, so that a point that moved many
 * times is indexed once. */
enum { GATHERED_MOST_BYTES = 24 * 1024 * 1024, GATHERED_MOST_COLLECTIONS = 256 };

/* A read can see half of a header that a daemon is writing. */
enum { HEADER_TRIES = 3 };

static void push_changes(struct version **version, struct changes *changes) {
    if (!changes_are_empty(changes)) {
        struct layer *layer = changes_to_layer(changes, SIZE_MAX);
        changes_free(changes);
        version_replace(version, version_push(*version, layer));
        layer_release(layer);
        for (struct layer_pair pair; version_find_pair(*version, NULL, NULL, &pair);) {
            version_replace(version, version_join(*version, pair));
        }
    }
    changes_free(changes);
}

static bool replay_file(struct wal_reader *reader, struct version **version, struct error *error) {
    struct changes changes = {0};
    struct slice records;
    enum wal_read read;
    while ((read = wal_reader_next(reader, &records, error)) == WAL_READ_FRAME) {
        if (!changes_decode(&changes, records)) {
            changes_free(&changes);
            return FAIL(error, ERROR_CORRUPT,
                        "the log file %s has a malformed record after byte %" PRIu64
                        "; restore a backup",
                        wal_file_name(reader->header.generation), reader->last_frame);
        }
        if (changes_memory_bytes(&changes) > GATHERED_MOST_BYTES ||
            changes.collection_count > GATHERED_MOST_COLLECTIONS) {
            push_changes(version, &changes);
        }
    }
    push_changes(version, &changes);
    return read == WAL_READ_END;
}

static bool fail_lost(uint64_t generation, const char *fault, struct error *error) {
    return FAIL(error, ERROR_CORRUPT,
                "the log file %s %s, and " STORE_FILE_NAME
                " is incomplete without it; put it back, or restore a backup",
                wal_file_name(generation), fault);
}

static bool open_reader(struct wal_reader *reader, int directory, uint64_t log_id,
                        uint64_t generation, struct error *error) {
    reader->file = openat(directory, wal_file_name(generation), O_RDONLY | O_CLOEXEC);
    if (reader->file < 0 && errno == ENOENT) {
        return fail_lost(generation, "is missing", error);
    }
    if (reader->file < 0) {
        return FAIL_ERRNO(error, "cannot open the log file %s", wal_file_name(generation));
    }
    bool has_header = false;
    for (int try = 0; !has_header && try < HEADER_TRIES; try++) {
        has_header = wal_header_read(reader->file, &reader->header);
    }
    if (!has_header) {
        return fail_lost(generation, "is empty or damaged at its start", error);
    }
    if (reader->header.log_id != log_id) {
        return fail_lost(generation, "is that of another store or time", error);
    }
    struct stat status;
    if (fstat(reader->file, &status) == 0 && status.st_size < WAL_LEAST_FILE_BYTES) {
        return fail_lost(generation, "is cut short", error);
    }
    return true;
}

static bool has_same_header(const struct wal_reader *reader) {
    struct wal_header now;
    return wal_header_read(reader->file, &now) && memcmp(&now, &reader->header, sizeof now) == 0;
}

static bool replay_both(struct wal_reader *first, struct wal_reader *second,
                        const struct merge_state *state, struct replay *replay,
                        struct error *error) {
    bool has_second = second->header.generation == state->generation + 1;
    if (first->header.generation != state->generation) {
        return fail_lost(state->generation, "is from another time", error);
    }
    if (!has_second &&
        (state->attempts > 0 || second->header.generation != state->generation - 1)) {
        return fail_lost(state->generation + 1, "is from another time", error);
    }
    if (!replay_file(first, &replay->version, error)) {
        return false;
    }
    if (has_second) {
        if (first->end != second->header.previous_end) {
            return fail_lost(state->generation, "is cut short or damaged at its end", error);
        }
        version_replace(&replay->version, version_freeze(replay->version, state->generation));
        if (!replay_file(second, &replay->version, error)) {
            return false;
        }
    }
    if (!has_same_header(first) || !has_same_header(second)) {
        return FAIL(error, ERROR_UNAVAILABLE,
                    "the log changes faster than it can be read; ask the daemon instead");
    }
    const struct wal_reader *last = has_second ? second : first;
    *replay = (struct replay){replay->version, last->header, last->last_frame, last->end};
    return true;
}

static void close_reader(struct wal_reader *reader) {
    wal_reader_free(reader);
    if (reader->file >= 0) {
        close(reader->file);
    }
}

bool replay_log(int directory, const struct merge_state *state, struct replay *replay,
                struct error *error) {
    struct wal_reader first = {.file = -1};
    struct wal_reader second = {.file = -1};
    bool is_replayed = false;
    *replay = (struct replay){0};
    if (open_reader(&first, directory, state->log_id, state->generation, error) &&
        open_reader(&second, directory, state->log_id, state->generation + 1, error)) {
        is_replayed = replay_both(&first, &second, state, replay, error);
    }
    close_reader(&first);
    close_reader(&second);
    if (!is_replayed) {
        version_replace(&replay->version, NULL);
    }
    return is_replayed;
}
