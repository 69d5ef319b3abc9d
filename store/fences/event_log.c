#include "store/fences/event_log.h"

#include "index/geo/zorder.h"

void event_head_encode(struct buffer *out, const struct event_head *head) {
    buffer_append_be64(out, head->first_seq);
    buffer_append_be64(out, head->last_seq);
    buffer_append_be64(out, head->bytes);
}

bool event_head_decode(struct slice record, struct event_head *head) {
    struct decoder decoder = {record, false};
    head->first_seq = decode_be64(&decoder);
    head->last_seq = decode_be64(&decoder);
    head->bytes = decode_be64(&decoder);
    return !decoder.is_short && head->first_seq > 0 && head->first_seq - 1 <= head->last_seq;
}

static struct event_head read_head(struct snapshot *snapshot, const struct collection *events) {
    struct event_head head;
    struct row row;
    if (!snapshot_find_point(snapshot, events, EVENT_HEAD_ID, &row) ||
        !event_head_decode(internal_record(&row), &head)) {
        internal_fail_damaged(snapshot);
        return EVENT_HEAD_NONE;
    }
    return head;
}

static bool find_events(struct snapshot *snapshot, struct slice collection,
                        struct joined_name *room, struct collection *events) {
    return snapshot_find_collection(snapshot, internal_name(room, EVENTS_PREFIX, collection),
                                    events);
}

struct event_head event_head_read(struct snapshot *snapshot, struct slice collection) {
    struct joined_name room;
    struct collection events;
    return find_events(snapshot, collection, &room, &events) ? read_head(snapshot, &events)
                                                             : EVENT_HEAD_NONE;
}

void event_row_encode(struct buffer *out, const struct row *point, int64_t written_ms,
                      const struct transitions *transitions) {
    buffer_append_be64(out, (uint64_t)written_ms);
    buffer_append_be32(out, transitions->count);
    buffer_append_be64(out, point->z);
    buffer_append_sized8(out, point->id);
    buffer_append_sized32(out, point->properties);
    buffer_append(out, buffer_slice(&transitions->first));
    buffer_append(out, buffer_slice(&transitions->rest));
}

bool event_row_decode(const struct row *stored, struct event_row *row) {
    struct decoder *decoder = &row->transitions;
    *decoder = (struct decoder){internal_record(stored), false};
    row->written_ms = (int64_t)decode_be64(decoder);
    row->count = decode_be32(decoder);
    row->event.seq = stored->z - row->count;
    row->event.point = z_to_point(decode_be64(decoder));
    row->event.id = decode_sized8(decoder);
    row->event.properties = decode_sized32(decoder);
    return !decoder->is_short && row->count > 0 && row->count <= stored->z;
}

bool event_row_next(struct event_row *row) {
    row->count--;
    row->event.seq++;
    return transition_decode(&row->transitions, &row->event.transition);
}

void event_reader_open(struct event_reader *reader, struct snapshot *snapshot,
                       struct slice collection, uint64_t after) {
    struct joined_name room;
    struct collection events;
    *reader = (struct event_reader){snapshot, EVENT_HEAD_NONE, .after = after};
    if (!find_events(snapshot, collection, &room, &events)) {
        return;
    }
    reader->head = read_head(snapshot, &events);
    reader->after = after < reader->head.first_seq ? reader->head.first_seq - 1 : after;
    if (reader->after < reader->head.last_seq) {
        reader->cursor = snapshot_source(snapshot, &events)->points;
    }
}

static bool read_row(struct event_reader *reader) {
    struct cursor *cursor = reader->cursor;
    bool is_first = reader->row.event.seq == 0;
    bool has_row =
        is_first ? cursor->seek(cursor, reader->after + 1, SLICE("")) : cursor->next(cursor);
    return has_row && event_row_decode(&cursor->row, &reader->row) &&
           (is_first ? reader->row.event.seq <= reader->after
                     : reader->row.event.seq == reader->after);
}

const struct event *event_reader_next(struct event_reader *reader) {
    struct event_row *row = &reader->row;
    if (reader->after >= reader->head.last_seq) {
        return NULL;
    }
    bool is_sound = row->count > 0 || read_row(reader);
    while (is_sound && row->event.seq <= reader->after) {
        is_sound = row->count > 0 && event_row_next(row);
    }
    if (!is_sound) {
        internal_fail_damaged(reader->snapshot);
        reader->head.last_seq = reader->after;
        return NULL;
    }
    reader->after = row->event.seq;
    return &row->event;
}
