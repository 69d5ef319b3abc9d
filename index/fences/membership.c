#include "index/fences/membership.h"

enum { STATE_MASK = 3, FLAG_HAS_DWELT = 4 };

void membership_encode(struct buffer *out, const struct membership *membership) {
    buffer_append_sized8(out, membership->fence);
    buffer_append_sized8(out, membership->zone);
    buffer_append_byte(out,
                       (char)(membership->state | (membership->has_dwelt ? FLAG_HAS_DWELT : 0)));
    buffer_append_byte(out, (char)membership->reason);
    buffer_append_be64(out, (uint64_t)membership->since_ms);
    buffer_append_be64(out, (uint64_t)membership->changed_ms);
}

bool membership_decode(struct decoder *decoder, struct membership *membership) {
    membership->fence = decode_sized8(decoder);
    membership->zone = decode_sized8(decoder);
    unsigned flags = decode_u8(decoder);
    unsigned reason = decode_u8(decoder);
    uint64_t since_ms = decode_be64(decoder);
    uint64_t changed_ms = decode_be64(decoder);
    membership->state = (enum membership_state)(flags & STATE_MASK);
    membership->has_dwelt = flags & FLAG_HAS_DWELT;
    membership->reason = reason < REASON_COUNT ? (enum reason)reason : REASON_MOVED;
    membership->since_ms = (int64_t)since_ms;
    membership->changed_ms = (int64_t)changed_ms;
    return !decoder->is_short && membership->state != MEMBER_OUTSIDE && reason < REASON_COUNT &&
           since_ms <= EXPIRY_MAX_MS && changed_ms <= EXPIRY_MAX_MS;
}

void transitions_add(struct transitions *transitions, const struct membership *membership,
                     enum event_type type, enum reason reason, int64_t time_ms) {
    bool goes_first = type == EVENT_EXIT || type == EVENT_CROSS;
    transition_encode(
        goes_first ? &transitions->first : &transitions->rest,
        &(struct transition){type, reason, time_ms, membership->fence, membership->zone});
    transitions->count++;
}

void transitions_free(struct transitions *transitions) {
    buffer_free(&transitions->first);
    buffer_free(&transitions->rest);
}

int64_t membership_due_ms(const struct membership *membership, const struct fence *fence) {
    if (membership->state == MEMBER_ENTERING || membership->state == MEMBER_LEAVING) {
        return membership->changed_ms + fence->hold_ms;
    }
    if (membership->state == MEMBER_OUTSIDE || membership->has_dwelt || fence->dwell_ms == 0) {
        return 0;
    }
    int64_t due_ms = membership->since_ms + fence->dwell_ms;
    return due_ms > membership->changed_ms ? due_ms : membership->changed_ms;
}

static void take_state(struct membership *membership, enum membership_state state,
                       struct cause cause) {
    membership->state = state;
    membership->reason = cause.reason;
    membership->changed_ms = cause.time_ms;
}

static void enter(struct membership *membership, struct cause cause, struct transitions *out) {
    take_state(membership, MEMBER_INSIDE, cause);
    transitions_add(out, membership, EVENT_ENTER, cause.reason, cause.time_ms);
}

void membership_catch_up(struct membership *membership, const struct fence *fence, int64_t now_ms,
                         struct transitions *out) {
    for (int64_t due_ms = membership_due_ms(membership, fence); due_ms != 0 && due_ms <= now_ms;
         due_ms = membership_due_ms(membership, fence)) {
        struct cause cause = {membership->reason, due_ms};
        if (membership->state == MEMBER_ENTERING) {
            enter(membership, cause, out);
        } else if (membership->state == MEMBER_LEAVING) {
            membership_go_out(membership, 0, cause, out);
        } else {
            membership->has_dwelt = true;
            transitions_add(out, membership, EVENT_DWELL, REASON_ELAPSED, due_ms);
        }
    }
}

void membership_come_in(struct membership *membership, int64_t hold_ms, struct cause cause,
                        struct transitions *out) {
    if (membership->state == MEMBER_LEAVING) {
        take_state(membership, MEMBER_INSIDE, cause);
    } else if (membership->state == MEMBER_OUTSIDE) {
        membership->since_ms = cause.time_ms;
        membership->has_dwelt = false;
        if (hold_ms > 0) {
            take_state(membership, MEMBER_ENTERING, cause);
        } else {
            enter(membership, cause, out);
        }
    }
}

void membership_go_out(struct membership *membership, int64_t hold_ms, struct cause cause,
                       struct transitions *out) {
    if (!membership_counts(membership)) {
        membership->state = MEMBER_OUTSIDE;
    } else if (hold_ms == 0) {
        membership->state = MEMBER_OUTSIDE;
        transitions_add(out, membership, EVENT_EXIT, cause.reason, cause.time_ms);
    } else if (membership->state == MEMBER_INSIDE) {
        take_state(membership, MEMBER_LEAVING, cause);
    }
}
