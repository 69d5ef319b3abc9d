/* Lets a loop below the planner count against a query's budget. A unit of work is about the cost of
 * reading one row. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A zeroed struct sets no limit. */
struct work_meter {
    bool (*spend)(void *context, uint64_t work);
    void *context;
};

/* Returns whether to go on. */
static inline bool work_meter_spend(const struct work_meter *meter, uint64_t work) {
    return !meter || !meter->spend || meter->spend(meter->context, work);
}
