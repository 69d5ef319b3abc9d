/* Stages the writes that a daemon makes for fences by itself. The first two must lead their commit,
 * and set result.has_more if they stop at their limit. */
#pragma once

#include "store/fences/fence_batch.h"
#include "store/write/edit.h"
#include "store/write/write.h"

/* What a sweep or the timers put into one commit, at most. It is the same on every node. */
enum { UPKEEP_MOST_BYTES = 2 * 1024 * 1024 };

/* Fires the holds and dwells that are due, earliest first. */
void upkeep_stage_timers(struct edit *points, struct write *write);

/* Deletes the oldest events, and counts those that a webhook had not sent. */
void upkeep_stage_trim(const struct edit *points, struct write *write, struct retention retention);

/* It refuses a sender while another has the lease. */
void upkeep_stage_delivery(const struct edit *points, struct write *write,
                           const struct delivery_report *report);
