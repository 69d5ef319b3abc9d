/* Leapfrogging: each member in turn seeks to the target, and one that lands beyond it sets a new
 * target. The cost is the number of times that the lists alternate along the curve, not their
 * lengths, and most conditions are clustered on the globe. Every new target starts again with the
 * first member, so a costly one at the end is asked only when all before it agree.
 *
 * The next shared point may be a continent away, and the scan may want only one small rectangle. So
 * the search pauses after a little work, and the scan decides where to go on. */
#include "index/plan/intersection_cursor.h"

#include <assert.h>

#include "base/memory.h"
#include "index/plan/skip_cursor.h"

enum { LEAP_WORK = 1, WORK_BEFORE_PAUSE = 48 };

struct intersection_cursor {
    struct cursor cursor; /* first, so that the two pointers convert; its row is the target */
    uint64_t *work;
    size_t count;
    size_t required_count;
    struct member {
        struct skip_cursor skipper;
        bool is_placed; /* it has passed no row from the target on */
    } members[];
};

/* Brings a member to the target, and returns whether it has that very point. */
static inline bool reach(struct member *member, const struct row *target) {
    struct skip_cursor *skipper = &member->skipper;
    const struct cursor *cursor = skipper->cursor;
    if (!member->is_placed || (skipper->has_row && cursor->row.z < target->z)) {
        member->is_placed = true;
        skip_cursor_seek(skipper, target->z, (struct slice){0});
    }
    while (skipper->has_row && cursor->row.z == target->z) {
        int order = id_compare(cursor->row.id, target->id);
        if (order < 0) {
            skip_cursor_seek(skipper, target->z, target->id);
        } else if (order == 0 && cursor->state == CURSOR_PAUSED) {
            skip_cursor_next(skipper);
        } else {
            return order == 0;
        }
    }
    return false;
}

/* Makes a required member's row the target. False if it has none. */
static inline bool follow(struct intersection_cursor *self, const struct member *member) {
    self->cursor.row.z = member->skipper.cursor->row.z;
    self->cursor.row.id = member->skipper.cursor->row.id;
    *self->work += LEAP_WORK;
    return member->skipper.has_row;
}

static bool pass_target(struct intersection_cursor *self) {
    skip_cursor_next(&self->members[0].skipper);
    return follow(self, &self->members[0]);
}

static bool search(struct intersection_cursor *self) {
    uint64_t work_at_pause = *self->work + WORK_BEFORE_PAUSE;
    for (;;) {
        bool is_sure = true;
        size_t at = 0;
        for (; at < self->count &&
               reach(&self->members[at], &self->cursor.row) == (at < self->required_count);
             at++) {
            is_sure &= at >= self->required_count ||
                       self->members[at].skipper.cursor->state == CURSOR_AT_MATCH;
        }
        if (at == self->count) {
            self->cursor.state = is_sure ? CURSOR_AT_MATCH : CURSOR_AT_CANDIDATE;
            return true;
        }
        bool has_target =
            at < self->required_count ? follow(self, &self->members[at]) : pass_target(self);
        if (!has_target || *self->work >= work_at_pause) {
            self->cursor.state = CURSOR_PAUSED;
            return has_target;
        }
    }
}

static bool seek(struct cursor *cursor, uint64_t z, struct slice id) {
    struct intersection_cursor *self = (struct intersection_cursor *)cursor;
    for (size_t at = 0; at < self->count; at++) {
        struct member *member = &self->members[at];
        member->is_placed = skip_cursor_is_at(&member->skipper, z);
    }
    cursor->row.z = z;
    cursor->row.id = id;
    return search(self);
}

static bool next(struct cursor *cursor) {
    struct intersection_cursor *self = (struct intersection_cursor *)cursor;
    if (cursor->state != CURSOR_PAUSED && !pass_target(self)) {
        return false;
    }
    return search(self);
}

struct cursor *intersection_cursor_new(struct cursor *const *members, size_t count,
                                       size_t required_count, uint64_t *work) {
    assert(required_count > 0 && required_count <= count);
    struct intersection_cursor *self = memory_new(1, sizeof *self + count * sizeof *self->members);
    self->cursor = (struct cursor){.seek = seek, .next = next};
    self->work = work;
    self->count = count;
    self->required_count = required_count;
    for (size_t at = 0; at < count; at++) {
        self->members[at].skipper.cursor = members[at];
    }
    return &self->cursor;
}
