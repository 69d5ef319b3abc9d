/* Makes up writes. A sustained run takes millions, each of which may depend on the ones before, so
 * they cannot be read from a script. */
#pragma once

#include "base/buffer.h"

/* How a write picks its point and that point's position. */
enum pattern {
    PATTERN_MOVE,    /* a random point, 50 m on from where it last was */
    PATTERN_ADD,     /* a new point, near a random site */
    PATTERN_SCATTER, /* each point once, in a scrambled order, to near a random site; and again */
};

struct site {
    double lat;
    double lon;
};

/* The file that all generators of one store map, so that each goes on where the last left off.
 * Only one of them may run at a time. tests/bench/traffic.py writes it. */
struct traffic_state {
    uint64_t writes; /* so far */
    uint64_t loaded_points;
    struct site sites[]; /* for moves, where each point is; else the places to draw from */
};

struct traffic;

/* `labels_path` may be NULL; else the file has a line for each site. */
struct traffic *traffic_open(enum pattern pattern, const char *state_path, const char *labels_path);

/* In a template, <id>, <lat>, <lon>, <speed>, <heading> and <label> stand for a write's values,
 * and <due> for `due_ns`.
 * What follows <batch> is repeated for `batch_size` writes, with a line end after each. */
void traffic_set_template(struct traffic *traffic, const char *path, size_t batch_size);

/* The template, filled in with the next writes. It lasts until the next call. */
struct slice traffic_next_line(struct traffic *traffic, int64_t due_ns);
