#include "server/common/metrics.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"

enum { MOST_BUCKETS = 13 };

static const unsigned STATUSES[] = {200, 204, 304, 400, 401, 403, 404, 405, 408, 409,
                                    412, 413, 414, 415, 431, 499, 503, 507, 500};

/* Upper limits, ended by 0. */
struct scale {
    uint64_t limits[MOST_BUCKETS];
    double unit; /* of a limit, in what Prometheus wants */
};

static const struct scale MICROSECONDS = {
    {10, 25, 50, 100, 250, 1000, 2500, 10000, 100000, 1000000, 10000000}, 1e-6};
static const struct scale WRITES = {{1, 2, 4, 8, 16, 32, 64, 256, 1024}, 1};
static const struct scale BYTES = {{256, 4096, 65536, 1 << 20, 1 << 24, 1 << 28}, 1};

typedef atomic_uint_fast64_t counter;

struct histogram {
    counter buckets[MOST_BUCKETS];
    counter sum;
};

struct shard {
    struct {
        counter by_status[COUNT_OF(STATUSES)];
        struct histogram duration;
    } routes[METRICS_MAX_ROUTES];
    counter rows_read;
};

struct metrics {
    _Atomic(const char *) route_names[METRICS_MAX_ROUTES];
    struct histogram commit_writes;
    struct histogram commit_bytes;
    struct histogram commit_duration;
    struct shard *shards;
    size_t shard_count;
};

struct metrics *metrics_new(size_t shard_count) {
    struct metrics *metrics = memory_new(1, sizeof *metrics);
    metrics->shards = memory_new(shard_count, sizeof *metrics->shards);
    metrics->shard_count = shard_count;
    return metrics;
}

void metrics_free(struct metrics *metrics) {
    free(metrics->shards);
    free(metrics);
}

static uint64_t read_counter(const counter *value) {
    return atomic_load_explicit(value, memory_order_relaxed);
}

/* Each counter has one writer, so it needs no locked instruction. */
static void add(counter *value, uint64_t amount) {
    atomic_store_explicit(value, read_counter(value) + amount, memory_order_relaxed);
}

static void observe(struct histogram *histogram, const struct scale *scale, uint64_t value) {
    size_t bucket = 0;
    while (scale->limits[bucket] != 0 && value > scale->limits[bucket]) {
        bucket++;
    }
    add(&histogram->buckets[bucket], 1);
    add(&histogram->sum, value);
}

void metrics_note_request(struct metrics *metrics, size_t shard,
                          const struct request_sample *sample) {
    size_t status = 0;
    while (STATUSES[status] != sample->status && status + 1 < COUNT_OF(STATUSES)) {
        status++;
    }
    if (!atomic_load_explicit(&metrics->route_names[sample->route], memory_order_relaxed)) {
        atomic_store(&metrics->route_names[sample->route], sample->route_name);
    }
    struct shard *own = &metrics->shards[shard];
    add(&own->routes[sample->route].by_status[status], 1);
    observe(&own->routes[sample->route].duration, &MICROSECONDS, (uint64_t)sample->duration_us);
    add(&own->rows_read, sample->rows_read);
}

void metrics_note_commit(struct metrics *metrics, size_t write_count, uint64_t bytes,
                         int64_t duration_us) {
    observe(&metrics->commit_writes, &WRITES, write_count);
    observe(&metrics->commit_bytes, &BYTES, bytes);
    observe(&metrics->commit_duration, &MICROSECONDS, (uint64_t)duration_us);
}

void metrics_append_family(struct buffer *out, const char *name, const char *type,
                           const char *help) {
    buffer_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

void metrics_append_gauge(struct buffer *out, const char *name, const char *help, uint64_t value) {
    metrics_append_family(out, name, "gauge", help);
    buffer_printf(out, "%s %" PRIu64 "\n", name, value);
}

/* `label` is empty, or one such as route="nearest". */
static void append_histogram(struct buffer *out, const char *name, const char *label,
                             const struct histogram *histogram, const struct scale *scale) {
    const char *comma = label[0] ? "," : "";
    uint64_t count = 0;
    size_t bucket = 0;
    for (; scale->limits[bucket] != 0; bucket++) {
        count += read_counter(&histogram->buckets[bucket]);
        buffer_printf(out, "%s_bucket{%s%sle=\"%.10g\"} %" PRIu64 "\n", name, label, comma,
                      (double)scale->limits[bucket] * scale->unit, count);
    }
    count += read_counter(&histogram->buckets[bucket]);
    buffer_printf(out, "%s_bucket{%s%sle=\"+Inf\"} %" PRIu64 "\n", name, label, comma, count);
    const char *open = label[0] ? "{" : "";
    const char *close = label[0] ? "}" : "";
    buffer_printf(out, "%s_sum%s%s%s %.15g\n", name, open, label, close,
                  (double)read_counter(&histogram->sum) * scale->unit);
    buffer_printf(out, "%s_count%s%s%s %" PRIu64 "\n", name, open, label, close, count);
}

/* A shard is nothing but counters. */
static void sum_shards(const struct metrics *metrics, struct shard *total) {
    for (size_t shard = 0; shard < metrics->shard_count; shard++) {
        const counter *counters = (const counter *)&metrics->shards[shard];
        for (size_t at = 0; at < sizeof *total / sizeof *counters; at++) {
            add((counter *)total + at, read_counter(counters + at));
        }
    }
}

static void append_requests(const struct metrics *metrics, const struct shard *total,
                            struct buffer *out) {
    metrics_append_family(out, "zgeo_requests_total", "counter", "Requests answered.");
    for (size_t route = 0; route < METRICS_MAX_ROUTES; route++) {
        const char *name = atomic_load(&metrics->route_names[route]);
        for (size_t status = 0; name && status < COUNT_OF(STATUSES); status++) {
            uint64_t count = read_counter(&total->routes[route].by_status[status]);
            if (count > 0) {
                buffer_printf(out, "zgeo_requests_total{route=\"%s\",status=\"%u\"} %" PRIu64 "\n",
                              name, STATUSES[status], count);
            }
        }
    }
    metrics_append_family(out, "zgeo_request_duration_seconds", "histogram",
                          "Time from the end of a request to the start of its reply.");
    for (size_t route = 0; route < METRICS_MAX_ROUTES; route++) {
        const char *name = atomic_load(&metrics->route_names[route]);
        char label[64];
        if (name) {
            snprintf(label, sizeof label, "route=\"%s\"", name);
            append_histogram(out, "zgeo_request_duration_seconds", label,
                             &total->routes[route].duration, &MICROSECONDS);
        }
    }
}

static void append_commit_histogram(struct buffer *out, const char *name, const char *help,
                                    const struct histogram *histogram, const struct scale *scale) {
    metrics_append_family(out, name, "histogram", help);
    append_histogram(out, name, "", histogram, scale);
}

void metrics_append(const struct metrics *metrics, struct buffer *out) {
    struct shard *total = memory_new(1, sizeof *total);
    sum_shards(metrics, total);
    append_requests(metrics, total, out);
    metrics_append_family(out, "zgeo_rows_read_total", "counter", "Rows that queries have read.");
    buffer_printf(out, "zgeo_rows_read_total %" PRIu64 "\n", read_counter(&total->rows_read));
    free(total);
    append_commit_histogram(out, "zgeo_commit_writes", "Writes that shared a commit.",
                            &metrics->commit_writes, &WRITES);
    append_commit_histogram(out, "zgeo_commit_bytes", "Size of the writes in a commit.",
                            &metrics->commit_bytes, &BYTES);
    append_commit_histogram(out, "zgeo_commit_duration_seconds",
                            "Time to apply a commit and put it on disk.", &metrics->commit_duration,
                            &MICROSECONDS);
}
