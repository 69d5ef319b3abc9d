#include "store/fences/evaluator.h"

#include "index/text/match.h"
#include "store/fences/internal.h"

/* One fence, and whether the point passes its filter. */
struct fence_view {
    const struct compiled_fence *compiled;
    bool matches;
};

void evaluator_free(struct evaluator *evaluator) {
    buffer_free(&evaluator->memberships);
    transitions_free(&evaluator->overdue);
    transitions_free(&evaluator->leaving);
    transitions_free(&evaluator->entering);
    zone_search_free(&evaluator->zones);
}

/* NULL if there was none, or the write is not one of the point. */
static const struct row *find_former(struct evaluator *evaluator) {
    const struct evaluation *input = evaluator->input;
    if (evaluator->former_state == FORMER_UNKNOWN) {
        bool is_found =
            input->find_former && input->find_former(input->context, &evaluator->former);
        evaluator->former_state = is_found ? FORMER_FOUND : FORMER_NONE;
    }
    return evaluator->former_state == FORMER_FOUND ? &evaluator->former : NULL;
}

const struct row *evaluator_former_point(struct evaluator *evaluator) {
    const struct row *former = find_former(evaluator);
    return former ? former : evaluator->input->point;
}

static bool passes_filter(const struct evaluator *evaluator, const struct compiled_fence *compiled,
                          const struct row *point) {
    return !compiled->filter || filter_matches(compiled->filter, point->properties,
                                               evaluator->input->indexed_fields, NULL);
}

static enum reason reason_of_write(struct evaluator *evaluator, const struct fence_view *view) {
    const struct evaluation *input = evaluator->input;
    const struct row *former = find_former(evaluator);
    if (!input->point) {
        return former && row_has_expired(former, input->cause.time_ms) ? REASON_EXPIRED
                                                                       : REASON_DELETED;
    }
    bool is_update = former && view &&
                     (former->z == input->point->z ||
                      passes_filter(evaluator, view->compiled, former) != view->matches);
    return is_update ? REASON_UPDATED : REASON_MOVED;
}

/* `view` may be NULL. */
static struct cause cause_of(struct evaluator *evaluator, const struct fence_view *view) {
    struct cause cause = evaluator->input->cause;
    if (evaluator->input->find_former) {
        cause.reason = reason_of_write(evaluator, view);
    }
    return cause;
}

static struct membership take_next(struct evaluator *evaluator) {
    struct membership taken = evaluator->next;
    evaluator->has_next = evaluator->old.rest.size > 0;
    if (evaluator->has_next && !membership_decode(&evaluator->old, &evaluator->next)) {
        evaluator->has_next = internal_fail_damaged(evaluator->zones.snapshot);
    }
    return taken;
}

static bool is_next_of(const struct evaluator *evaluator, const struct fence *fence) {
    return evaluator->has_next && slice_equal(evaluator->next.fence, fence->name);
}

/* `compiled` is NULL if the fence is gone. */
static void keep(struct evaluator *evaluator, const struct membership *membership,
                 const struct compiled_fence *compiled) {
    if (membership->state == MEMBER_OUTSIDE) {
        return;
    }
    membership_encode(&evaluator->memberships, membership);
    int64_t due_ms = compiled ? membership_due_ms(membership, &compiled->fence) : 0;
    if (due_ms != 0 && (evaluator->due_ms == 0 || due_ms < evaluator->due_ms)) {
        evaluator->due_ms = due_ms;
    }
}

static void catch_up(struct evaluator *evaluator, struct membership *membership,
                     const struct compiled_fence *compiled) {
    if (compiled) {
        membership_catch_up(membership, &compiled->fence, evaluator->input->cause.time_ms,
                            &evaluator->overdue);
    }
}

/* Where the point or the fence is gone, there is nothing to wait for. */
static void end_next(struct evaluator *evaluator) {
    struct membership membership = take_next(evaluator);
    const struct compiled_fence *compiled =
        watch_find_fence(evaluator->input->watch, membership.fence);
    if (evaluator->input->phases & PHASE_LEAVE) {
        catch_up(evaluator, &membership, compiled);
        membership_go_out(&membership, 0, cause_of(evaluator, NULL), &evaluator->leaving);
    }
    keep(evaluator, &membership, compiled);
}

/* One that is leaving may be anywhere by now, where no rescan of its zone would find it. So it is
 * left to its timer, even if the zone is gone. Only when the fence loses its hold does that end
 * here, so that a fence without one has all its members within its reach. */
static void leave(struct evaluator *evaluator, const struct fence_view *view,
                  struct membership *membership, bool is_in_zone) {
    const struct compiled_fence *compiled = view->compiled;
    if (membership->state == MEMBER_LEAVING && is_in_zone) {
        catch_up(evaluator, membership, compiled);
    }
    if (is_in_zone || (membership->state == MEMBER_LEAVING && compiled->fence.hold_ms > 0)) {
        return;
    }
    enum zone_distance distance =
        zone_search_distance(&evaluator->zones, compiled, membership->zone);
    if (distance != ZONE_IS_WITHIN_MARGIN || !view->matches) {
        catch_up(evaluator, membership, compiled);
        membership_go_out(membership, distance == ZONE_IS_GONE ? 0 : compiled->fence.hold_ms,
                          cause_of(evaluator, view), &evaluator->leaving);
    }
}

static void enter(struct evaluator *evaluator, const struct fence_view *view,
                  struct membership *membership, const struct zone_hit *hit) {
    bool is_outside = membership->state == MEMBER_OUTSIDE;
    if (hit->is_crossed && is_outside) {
        transitions_add(&evaluator->entering, membership, EVENT_CROSS, REASON_MOVED,
                        evaluator->input->cause.time_ms);
    } else if (!hit->is_crossed && (is_outside || membership->state == MEMBER_LEAVING)) {
        membership_come_in(membership, view->compiled->fence.hold_ms, cause_of(evaluator, view),
                           &evaluator->entering);
    }
}

/* `hit` may be NULL. */
static void evaluate_zone(struct evaluator *evaluator, const struct fence_view *view,
                          struct membership membership, const struct zone_hit *hit) {
    enum phase phases = evaluator->input->phases;
    if (phases & PHASE_LEAVE && membership.state != MEMBER_OUTSIDE) {
        leave(evaluator, view, &membership, hit && !hit->is_crossed);
    }
    if (phases & PHASE_ENTER && hit) {
        enter(evaluator, view, &membership, hit);
    }
    keep(evaluator, &membership, view->compiled);
}

/* A point that had expired has not come from anywhere. */
static void trace_path(struct evaluator *evaluator) {
    const struct evaluation *input = evaluator->input;
    const struct row *former = find_former(evaluator);
    if (former && former->z != input->point->z && !row_has_expired(former, input->cause.time_ms)) {
        zone_search_set_start(&evaluator->zones, z_to_point(former->z));
    }
}

/* Returns how many hits count. Of the filter and the zones, the cheaper is asked first. */
static size_t find_hits(struct evaluator *evaluator, struct fence_view *view) {
    const struct evaluation *input = evaluator->input;
    const struct fence *fence = &view->compiled->fence;
    bool has_own_zone = fence->shape.size > 0;
    if (!has_own_zone && !passes_filter(evaluator, view->compiled, input->point)) {
        return 0;
    }
    if (fence->reports_crossings && input->phases & PHASE_ENTER && !evaluator->zones.has_path) {
        trace_path(evaluator);
    }
    zone_search_run(&evaluator->zones, view->compiled);
    bool matters = evaluator->zones.count > 0 || is_next_of(evaluator, fence);
    view->matches =
        !has_own_zone || (matters && passes_filter(evaluator, view->compiled, input->point));
    return view->matches ? evaluator->zones.count : 0;
}

/* The memberships and the hits are both in the order of their zones, and are merged. */
static void evaluate_fence(struct evaluator *evaluator, const struct compiled_fence *compiled) {
    const struct fence *fence = &compiled->fence;
    struct fence_view view = {compiled, false};
    size_t hit_count = find_hits(evaluator, &view);
    for (size_t at = 0;;) {
        const struct zone_hit *hit = at < hit_count ? &evaluator->zones.hits[at] : NULL;
        bool has_old = is_next_of(evaluator, fence);
        if (!hit && !has_old) {
            return;
        }
        int order = !hit ? -1 : !has_old ? 1 : slice_compare(evaluator->next.zone, hit->zone);
        struct membership membership =
            order <= 0 ? take_next(evaluator) : (struct membership){fence->name, .zone = hit->zone};
        evaluate_zone(evaluator, &view, membership, order >= 0 ? hit : NULL);
        at += order >= 0;
    }
}

static void begin(struct evaluator *evaluator, const struct evaluation *evaluation) {
    evaluator->input = evaluation;
    evaluator->memberships.size = 0;
    evaluator->due_ms = 0;
    transitions_clear(&evaluator->overdue);
    transitions_clear(&evaluator->leaving);
    transitions_clear(&evaluator->entering);
    evaluator->former_state = FORMER_UNKNOWN;
    evaluator->old = (struct decoder){evaluation->memberships, false};
    take_next(evaluator);
}

void evaluator_run(struct evaluator *evaluator, const struct evaluation *evaluation) {
    const struct watch *watch = evaluation->watch;
    begin(evaluator, evaluation);
    if (watch && evaluation->point) {
        zone_search_set_point(&evaluator->zones, z_to_point(evaluation->point->z));
        for (const struct compiled_fence *compiled = watch->fences;
             compiled < watch->fences + watch->count; compiled++) {
            while (evaluator->has_next &&
                   slice_compare(evaluator->next.fence, compiled->fence.name) < 0) {
                end_next(evaluator);
            }
            evaluate_fence(evaluator, compiled);
        }
    }
    while (evaluator->has_next) {
        end_next(evaluator);
    }
}

void evaluator_catch_up(struct evaluator *evaluator, const struct evaluation *evaluation) {
    for (begin(evaluator, evaluation); evaluator->has_next;) {
        struct membership membership = take_next(evaluator);
        const struct compiled_fence *compiled =
            watch_find_fence(evaluation->watch, membership.fence);
        catch_up(evaluator, &membership, compiled);
        keep(evaluator, &membership, compiled);
    }
}
