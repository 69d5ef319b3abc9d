/* One JSON object to one point or shape: a plain record, a GeoJSON Feature or a bare geometry. */
#pragma once

#include "proto/import/job.h"
#include "proto/import/json/members.h"
#include "proto/number.h"

/* For one point as it is written, spaces and escapes included. */
enum { JSON_POINT_MAX_BYTES = 4 * 1024 * 1024 };

static inline size_t json_record_max_bytes(const struct import_job *job) {
    return job->options->holds_shapes ? (size_t)SHAPE_TEXT_MAX_BYTES : JSON_POINT_MAX_BYTES;
}

/* Zero it and set `job`. The results of a read borrow from it until the next. */
struct json_point_reader {
    struct import_job *job;
    uint64_t line;       /* of the record, for warnings */
    struct slice object; /* the record */
    struct json_members members;
    struct buffer id;
    struct buffer properties;
    struct buffer scratch;
    struct buffer lon_text;
    struct buffer path;
    struct buffer axis_keys[2]; /* the unusual keys that last held the coordinates */
};

void json_point_reader_free(struct json_point_reader *reader);

/* The error for more than json_record_max_bytes. Returns false. */
bool json_point_fail_too_large(const struct import_job *job, struct error *error);

/* `value` is compact JSON. Every outcome but ROW_POINT comes with its cause in `error`. */
enum row_outcome json_point_read(struct json_point_reader *reader, struct slice value,
                                 struct import_row *row, struct error *error);

/* After json_point_read has found no point in `value`: its id and properties, if they are sound. */
void json_point_salvage(struct json_point_reader *reader, struct slice value,
                        struct import_row *row);
