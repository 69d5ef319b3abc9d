#include "index/plan/trace.h"

void trace_reset(struct trace *trace) {
    trace->step_count = 0;
    trace->box_count = 0;
    trace->checked_rows = 0;
    trace_clear_conditions(trace);
}

void trace_clear_conditions(struct trace *trace) {
    trace->condition_count = 0;
    trace->text.size = 0;
}

void trace_add_condition(struct trace *trace, const struct filter *filter,
                         struct trace_condition condition) {
    if (trace->condition_count < TRACE_MAX_CONDITIONS) {
        size_t start = trace->text.size;
        filter_describe(filter, condition.condition, &trace->text);
        condition.text = (struct span){start, trace->text.size - start};
        trace->conditions[trace->condition_count++] = condition;
    }
}

void trace_begin_step(struct trace *trace, const char *name) {
    if (trace->step_count < TRACE_MAX_STEPS) {
        trace->steps[trace->step_count++] =
            (struct trace_step){.name = name, .first_box = trace->box_count};
    }
}

void trace_add_box(struct trace *trace, struct box box) {
    if (trace->box_count < TRACE_MAX_BOXES) {
        trace->boxes[trace->box_count++] = box_intersection(box, BOX_WORLD);
        trace_current(trace)->box_count++;
    }
}

void trace_add_point(struct trace *trace, struct point point) {
    struct box box = {point.lon, point.lat, point.lon, point.lat};
    struct trace_step *step = trace_current(trace);
    if (step->box_count == 0) {
        trace_add_box(trace, box);
    } else {
        trace->boxes[step->first_box] = box_union(trace->boxes[step->first_box], box);
    }
}
