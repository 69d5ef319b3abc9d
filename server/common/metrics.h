/* Counters for /metrics. Each event loop has a shard of its own, so counting takes no lock. */
#pragma once

#include "base/buffer.h"

enum { METRICS_MAX_ROUTES = 64 };

struct metrics;

struct request_sample {
    size_t route; /* below METRICS_MAX_ROUTES */
    const char *route_name;
    unsigned status;
    int64_t duration_us;
    uint64_t rows_read;
};

struct metrics *metrics_new(size_t shard_count);
void metrics_free(struct metrics *metrics);

/* One thread for each shard, and one for commits. */
void metrics_note_request(struct metrics *metrics, size_t shard,
                          const struct request_sample *sample);
void metrics_note_commit(struct metrics *metrics, size_t write_count, uint64_t bytes,
                         int64_t duration_us);

/* Appends the counters in Prometheus's text format. Any thread may. */
void metrics_append(const struct metrics *metrics, struct buffer *out);

/* For the figures that live elsewhere: a family's two comment lines, and a whole gauge. */
void metrics_append_family(struct buffer *out, const char *name, const char *type,
                           const char *help);
void metrics_append_gauge(struct buffer *out, const char *name, const char *help, uint64_t value);
