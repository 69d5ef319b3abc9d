/* The formats that results come in. */
#pragma once

#include "base/slice.h"

#define EVENT_STREAM_MEDIA_TYPE "text/event-stream"

enum format { FORMAT_JSON, FORMAT_GEOJSON, FORMAT_NDJSON, FORMAT_CSV };

/* Whether a reply is one JSON document. */
static inline bool format_is_json(enum format format) {
    return format <= FORMAT_GEOJSON;
}

bool format_of_name(struct slice name, enum format *format);

/* The one that an Accept header likes best: by quality, then by how closely it is named, then the
 * first. `usual` if the header accepts none, or has no preference. */
enum format format_of_accept(struct slice accept, enum format usual);

/* Whether an Accept header names server-sent events. */
bool accept_asks_for_event_stream(struct slice accept);

/* Whether an Accept-Encoding header takes gzip, and does not like plain bytes better. */
bool accept_encoding_prefers_gzip(struct slice accept_encoding);

const char *format_media_type(enum format format);
