#include "store/fences/fence_check.h"

#include "base/memory.h"
#include "store/fences/evaluator.h"
#include "store/fences/event_log.h"
#include "store/fences/webhook.h"

struct fence_checker {
    struct snapshot *snapshot;
    bool (*is_compact_json)(struct slice text);
    fence_fault_reporter *report;
    void *context;
    struct registry registry;
    struct evaluator evaluator;
};

/* Returns whether the point has a row of members. */
static bool check_point(struct fence_checker *checker, const struct collection *points,
                        const struct collection *members, const struct row *point) {
    struct evaluator *evaluator = &checker->evaluator;
    struct row member;
    bool is_member = snapshot_find_point(checker->snapshot, members, point->id, &member);
    struct evaluation evaluation = {registry_find(&checker->registry, points->name),
                                    points->indexed_fields,
                                    PHASE_BOTH,
                                    {REASON_FENCE_CHANGED, 1},
                                    point,
                                    .memberships =
                                        is_member ? internal_record(&member) : SLICE("")};
    evaluator_run(evaluator, &evaluation);
    if (!slice_equal(buffer_slice(&evaluator->memberships), evaluation.memberships)) {
        checker->report(checker->context, points->name, point->id,
                        "is not in the zones that its fences have it in");
    } else if (is_member && member.expires_at_ms != evaluator->due_ms) {
        checker->report(checker->context, points->name, point->id,
                        "has a wrong timer for a hold or a dwell");
    }
    return is_member;
}

static void check_members(struct fence_checker *checker, const struct collection *members) {
    struct slice name = slice_after(members->name, MEMBERS_PREFIX.size);
    struct collection points;
    uint64_t count = 0;
    if (registry_find_rescan(&checker->registry, name).size > 0) {
        return;
    }
    if (registry_find(&checker->registry, name) &&
        snapshot_find_collection(checker->snapshot, name, &points)) {
        struct cursor *rows = snapshot_source(checker->snapshot, &points)->points;
        for (bool has_row = rows->seek(rows, 0, SLICE("")); has_row; has_row = rows->next(rows)) {
            count += check_point(checker, &points, members, &rows->row);
        }
    }
    if (count != members->point_count) {
        checker->report(checker->context, name, SLICE(""),
                        "has members without a point or a fence");
    }
}

static void check_events(struct fence_checker *checker, const struct collection *events) {
    struct slice name = slice_after(events->name, EVENTS_PREFIX.size);
    struct event_reader reader;
    uint64_t row_count = 1; /* the head */
    uint64_t bytes = 0;
    event_reader_open(&reader, checker->snapshot, name, 0);
    for (const struct event *event; (event = event_reader_next(&reader));) {
        if (reader.row.count > 0) {
            continue;
        }
        row_count++;
        bytes += internal_record(&reader.cursor->row).size;
        if (event->properties.size > 0 && !checker->is_compact_json(event->properties)) {
            checker->report(checker->context, name, event->id,
                            "has an event with damaged properties");
        }
    }
    if (row_count != events->point_count || bytes != reader.head.bytes) {
        checker->report(checker->context, name, SLICE(""), "miscounts its events");
    }
}

static void check_webhooks(struct fence_checker *checker) {
    struct internal_scan scan =
        internal_scan_from(checker->snapshot, WEBHOOKS_NAME, SLICE(""), SLICE(""));
    for (struct entry entry; internal_scan_next(&scan, &entry);) {
        struct slice name = slice_cut(&entry.key, '/');
        struct webhook webhook;
        bool has_fence = watch_find_fence(registry_find(&checker->registry, name), entry.key);
        if (!webhook_decode(entry.value, &webhook) || has_fence == webhook.is_draining ||
            webhook.delivery.position > event_head_read(checker->snapshot, name).last_seq) {
            checker->report(checker->context, name, SLICE(""), "has a damaged webhook");
        }
    }
}

static void check_watches(struct fence_checker *checker) {
    for (size_t at = 0; at < checker->registry.count; at++) {
        struct slice name = slice_of(checker->registry.watches[at].name);
        struct joined_name room;
        struct collection found;
        if (!snapshot_find_collection(checker->snapshot, name, &found) ||
            !snapshot_find_collection(checker->snapshot, internal_name(&room, MEMBERS_PREFIX, name),
                                      &found) ||
            !snapshot_find_collection(checker->snapshot, internal_name(&room, EVENTS_PREFIX, name),
                                      &found)) {
            checker->report(checker->context, name, SLICE(""),
                            "has fences, but lacks its points, members or events");
        }
    }
}

void fences_check(struct snapshot *snapshot, bool (*is_compact_json)(struct slice text),
                  fence_fault_reporter *report, void *context) {
    struct fence_checker *checker = memory_new(1, sizeof *checker);
    *checker = (struct fence_checker){snapshot, is_compact_json, report, .context = context};
    registry_init(&checker->registry);
    registry_load_fences(&checker->registry, snapshot, SLICE(""));
    registry_load_rescans(&checker->registry, snapshot);
    zone_search_begin(&checker->evaluator.zones, snapshot);
    check_watches(checker);
    for (struct collection each = {.name = SLICE("~")};
         snapshot_next_any_collection(snapshot, each.name, &each);) {
        if (slice_starts_with(each.name, MEMBERS_PREFIX)) {
            check_members(checker, &each);
        } else if (slice_starts_with(each.name, EVENTS_PREFIX)) {
            check_events(checker, &each);
        }
    }
    check_webhooks(checker);
    evaluator_free(&checker->evaluator);
    registry_free(&checker->registry);
    free(checker);
}
