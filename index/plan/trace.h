/* What the planner really did, for `explain`. */
#pragma once

#include "base/buffer.h"
#include "index/point.h"

enum { TRACE_MAX_STEPS = 32, TRACE_MAX_BOXES = 512 };

struct trace_step {
    const char *name;
    uint64_t rows;
    uint64_t seeks;
    uint64_t results;    /* rows of the answer that this step found */
    uint64_t tier_cells; /* cells counted whole, without reading their rows */
    size_t first_box;
    size_t box_count;
};

struct trace {
    struct trace_step steps[TRACE_MAX_STEPS];
    size_t step_count;
    struct box boxes[TRACE_MAX_BOXES]; /* the first rectangles scanned */
    size_t box_count;
    bool used_postings;
    struct buffer term; /* whose postings, as a user would write it */
};

void trace_reset(struct trace *trace);
void trace_begin_step(struct trace *trace, const char *name);

/* Both add to the current step. The second widens the step's only box to hold `point`. */
void trace_add_box(struct trace *trace, struct box box);
void trace_add_point(struct trace *trace, struct point point);

static inline struct trace_step *trace_current(struct trace *trace) {
    return &trace->steps[trace->step_count - 1];
}
