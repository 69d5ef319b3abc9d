/* What the planner really did, for `explain`. */
#pragma once

#include "base/buffer.h"
#include "index/point.h"
#include "index/text/filter.h"

enum { TRACE_MAX_STEPS = 32, TRACE_MAX_BOXES = 512, TRACE_MAX_CONDITIONS = 32 };

struct trace_step {
    const char *name;
    uint64_t rows;
    uint64_t seeks;
    uint64_t results;    /* rows of the answer that this step found */
    uint64_t tier_cells; /* cells counted whole, without reading their rows */
    size_t first_box;
    size_t box_count;
};

/* A condition whose postings were read. */
struct trace_condition {
    size_t condition; /* in the filter */
    bool is_excluded; /* they are those of the points that fail it */
    uint64_t postings;
    size_t lists;
    struct span text; /* in the trace's, as a user would write it */
};

struct trace {
    struct trace_step steps[TRACE_MAX_STEPS];
    size_t step_count;
    struct box boxes[TRACE_MAX_BOXES]; /* the first rectangles scanned */
    size_t box_count;
    struct trace_condition
        conditions[TRACE_MAX_CONDITIONS]; /* the first led; none if the area did */
    size_t condition_count;
    struct buffer text;
    uint64_t checked_rows; /* that were tested against the filter */
};

void trace_reset(struct trace *trace);
void trace_begin_step(struct trace *trace, const char *name);

void trace_clear_conditions(struct trace *trace);
void trace_add_condition(struct trace *trace, const struct filter *filter,
                         struct trace_condition condition);

static inline struct slice trace_condition_text(const struct trace *trace, size_t at) {
    struct span text = trace->conditions[at].text;
    return (struct slice){trace->text.data + text.start, text.size};
}

/* Both add to the current step. The second widens the step's only box to hold `point`. */
void trace_add_box(struct trace *trace, struct box box);
void trace_add_point(struct trace *trace, struct point point);

static inline struct trace_step *trace_current(struct trace *trace) {
    return &trace->steps[trace->step_count - 1];
}
