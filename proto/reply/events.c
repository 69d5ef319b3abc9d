#include "proto/reply/events.h"

#include "base/rfc3339.h"
#include "index/geo/zorder.h"
#include "proto/json_text.h"
#include "proto/number.h"
#include "proto/reply/csv_table.h"
#include "proto/reply/problem.h"

void events_writer_free(struct events_writer *writer) {
    selection_free(&writer->selection);
    buffer_free(&writer->fields);
}

void events_writer_select(struct events_writer *writer, struct slice fields) {
    if (fields.size > 0) {
        buffer_set(&writer->fields, fields);
        selection_init(&writer->selection, buffer_slice(&writer->fields));
    }
}

/* An item is written a field at a time, as members of an object or as cells. */
struct item {
    struct events_writer *writer;
    struct buffer *out;
    bool is_csv;
    bool has_field;
};

static struct item begin_item(struct events_writer *writer, struct buffer *out) {
    list_append_before_item(out, writer->format, writer->count++ == 0);
    if (writer->format != FORMAT_CSV) {
        buffer_append_text(out, writer->format == FORMAT_GEOJSON ? "{\"type\":\"Feature\"" : "{");
    }
    return (struct item){writer, out, writer->format == FORMAT_CSV,
                         writer->format == FORMAT_GEOJSON};
}

static void begin_field(struct item *item, const char *name) {
    if (item->has_field) {
        buffer_append_byte(item->out, ',');
    }
    item->has_field = true;
    if (!item->is_csv) {
        buffer_append_byte(item->out, '"');
        buffer_append_text(item->out, name);
        buffer_append(item->out, SLICE("\":"));
    }
}

static void add_text(struct item *item, const char *name, struct slice text) {
    begin_field(item, name);
    if (item->is_csv) {
        csv_append_text_cell(item->out, text);
    } else {
        json_text_append_string(item->out, text);
    }
}

static void add_time(struct item *item, const char *name, int64_t time_ms) {
    const char *quote = item->is_csv ? "" : "\"";
    begin_field(item, name);
    buffer_append_text(item->out, quote);
    rfc3339_append(item->out, time_ms);
    buffer_append_text(item->out, quote);
}

static void add_point(struct item *item, struct slice id, struct point point) {
    add_text(item, "id", id);
    if (item->writer->format == FORMAT_GEOJSON) {
        buffer_append_text(item->out, ",\"geometry\":{\"type\":\"Point\",\"coordinates\":[");
        number_append_degrees(item->out, point.lon);
        buffer_append_byte(item->out, ',');
        number_append_degrees(item->out, point.lat);
        buffer_append_text(item->out, "]}");
        return;
    }
    begin_field(item, "lat");
    number_append_degrees(item->out, point.lat);
    begin_field(item, "lon");
    number_append_degrees(item->out, point.lon);
}

static void end_item(struct item *item, struct slice properties) {
    struct events_writer *writer = item->writer;
    if (writer->fields.size > 0) {
        properties = selection_apply(&writer->selection, properties);
    }
    if (item->is_csv) {
        add_text(item, "properties", properties);
        buffer_append_byte(item->out, '\n');
        return;
    }
    begin_field(item, "properties");
    buffer_append(item->out, properties.size > 0 ? properties : SLICE("{}"));
    buffer_append_byte(item->out, '}');
    list_append_after_item(item->out, writer->format);
}

static void append_event_id(struct buffer *out, uint64_t seq) {
    buffer_append(out, SLICE("id: "));
    buffer_append_unsigned(out, seq);
    buffer_append_byte(out, '\n');
}

void events_writer_start(const struct events_writer *writer, struct buffer *out) {
    list_append_start(out, writer->format, "events");
    if (writer->format == FORMAT_CSV) {
        buffer_append_text(out, "seq,type,fence,zone,id,lat,lon,time,reason,properties\n");
    } else if (writer->is_server_sent) {
        buffer_append_text(out, "retry: 1000\n");
    }
}

/* A Feature has a `type` of its own. */
void events_writer_add(struct events_writer *writer, struct buffer *out,
                       const struct event *event) {
    const struct transition *transition = &event->transition;
    if (writer->is_server_sent) {
        append_event_id(out, event->seq);
        buffer_append(out, SLICE("data: "));
    }
    struct item item = begin_item(writer, out);
    begin_field(&item, "seq");
    buffer_append_unsigned(out, event->seq);
    add_text(&item, writer->format == FORMAT_GEOJSON ? "event" : "type",
             slice_of(EVENT_TYPE_NAMES[transition->type]));
    add_text(&item, "fence", transition->fence);
    add_text(&item, "zone", transition->zone);
    add_point(&item, event->id, event->point);
    add_time(&item, "time", transition->time_ms);
    add_text(&item, "reason", slice_of(REASON_NAMES[transition->reason]));
    end_item(&item, event->properties);
    if (writer->is_server_sent) {
        buffer_append_byte(out, '\n');
    }
}

void events_writer_end(const struct events_writer *writer, struct buffer *out, uint64_t last) {
    if (format_is_json(writer->format)) {
        buffer_append_text(out, "],\"last\":");
        buffer_append_unsigned(out, last);
        buffer_append_byte(out, '}');
    }
}

void events_writer_keep_alive(const struct events_writer *writer, struct buffer *out,
                              uint64_t last) {
    if (writer->is_server_sent) {
        append_event_id(out, last);
    }
    buffer_append_byte(out, '\n');
}

void events_writer_fail(const struct events_writer *writer, struct buffer *out,
                        const struct error *error) {
    buffer_append_text(out, writer->is_server_sent ? "event: error\ndata: " : "");
    problem_append(out, error);
    buffer_append_text(out, writer->is_server_sent ? "\n\n" : "\n");
}

void members_writer_start(const struct events_writer *writer, struct buffer *out) {
    list_append_start(out, writer->format, "members");
    if (writer->format == FORMAT_CSV) {
        buffer_append_text(out, "zone,id,lat,lon,since,properties\n");
    }
}

void members_writer_add(struct events_writer *writer, struct buffer *out,
                        const struct membership *membership, const struct row *point) {
    struct item item = begin_item(writer, out);
    add_text(&item, "zone", membership->zone);
    add_point(&item, point->id, z_to_point(point->z));
    add_time(&item, "since", membership->since_ms);
    end_item(&item, point->properties);
}

void members_writer_end(const struct events_writer *writer, struct buffer *out, uint64_t seq,
                        struct slice next) {
    list_append_end(out, writer->format, next, (struct reply_extras){0});
    if (format_is_json(writer->format)) {
        out->size--; /* opens the object again */
        buffer_append_text(out, ",\"seq\":");
        buffer_append_unsigned(out, seq);
        buffer_append_byte(out, '}');
    }
}
