/* The fields are kept as they are stored, so a write that brings no new one only reads them. They
 * are ordered by the size of their names, then bytewise. Names of one size make a run of equal
 * entries, which can be searched by halving.
 *
 * When keys are endless, the list keeps those that come first in that order. Keeping the first ones
 * seen would depend on the order of the points, which a rebuild changes. A name that is in the list
 * in the end has been in it since it was first seen, so none of its types is lost. Short names also
 * tend to be the real columns, and long ones dates or ids used as keys. */
#include "store/summary.h"

#include <stdlib.h>

#include "base/decoder.h"
#include "base/json_view.h"
#include "base/memory.h"
#include "index/geo/shape.h"
#include "index/geo/shape_key.h"

enum { RUN_HEAD_BYTES = 3 };
enum { FLAG_WEST = 1, FLAG_EAST = 2, FLAG_OMITS_FIELDS = 4, FLAG_SHAPES = 8, ALL_FLAGS = 15 };

static const struct box HALVES[] = {{-LON_MAX, -LAT_MAX, -1, LAT_MAX},
                                    {0, -LAT_MAX, LON_MAX, LAT_MAX}};

struct name_run {
    size_t start;
    size_t name_size;
    size_t count;
};

static size_t entry_offset(struct name_run run, size_t entry) {
    return run.start + RUN_HEAD_BYTES + entry * (run.name_size + 1);
}

static size_t run_end(struct name_run run) {
    return entry_offset(run, run.count);
}

/* False at the end of the fields. */
static bool read_run(struct slice fields, size_t start, struct name_run *run) {
    if (start + RUN_HEAD_BYTES > fields.size) {
        return false;
    }
    const uint8_t *head = (const uint8_t *)fields.data + start;
    *run = (struct name_run){start, head[0], (size_t)head[1] << 8 | head[2]};
    return run->count > 0 && run_end(*run) <= fields.size;
}

static void write_run_head(struct buffer *fields, struct name_run run) {
    fields->data[run.start] = (char)run.name_size;
    fields->data[run.start + 1] = (char)(run.count >> 8);
    fields->data[run.start + 2] = (char)run.count;
}

static struct summary_field field_at(struct slice fields, struct name_run run, size_t entry) {
    const char *name = fields.data + entry_offset(run, entry);
    return (struct summary_field){{name, run.name_size}, (uint8_t)name[run.name_size]};
}

/* Where a name is, or would go. The run has no entries if there is none of that size. */
struct place {
    struct name_run run;
    size_t entry;
    bool is_found;
};

static struct place find_field(struct slice fields, struct slice name) {
    struct place place = {.run.name_size = name.size};
    for (struct name_run run;
         read_run(fields, place.run.start, &run) && run.name_size <= name.size;) {
        if (run.name_size == name.size) {
            place.run = run;
            break;
        }
        place.run.start = run_end(run);
    }
    for (size_t high = place.run.count; place.entry < high;) {
        size_t middle = place.entry + (high - place.entry) / 2;
        int order = slice_compare(field_at(fields, place.run, middle).name, name);
        if (order == 0) {
            return (struct place){place.run, middle, true};
        }
        if (order < 0) {
            place.entry = middle + 1;
        } else {
            high = middle;
        }
    }
    return place;
}

static void insert_field(struct buffer *fields, struct place place, struct slice name) {
    if (place.run.count++ == 0) {
        buffer_insert(fields, place.run.start,
                      (struct slice){(char[RUN_HEAD_BYTES]){0}, RUN_HEAD_BYTES});
    }
    write_run_head(fields, place.run);
    char entry[SUMMARY_NAME_MAX_BYTES + 1];
    *slice_copy(entry, name) = 0;
    buffer_insert(fields, entry_offset(place.run, place.entry),
                  (struct slice){entry, name.size + 1});
}

/* There must be one. */
static void drop_last_field(struct buffer *fields) {
    struct name_run last = {0};
    for (struct name_run run;
         read_run(buffer_slice(fields), last.count ? run_end(last) : 0, &run);) {
        last = run;
    }
    last.count--;
    write_run_head(fields, last);
    fields->size = last.count > 0 ? run_end(last) : last.start;
}

static unsigned type_bit_of(struct slice value) {
    enum json_type type = json_view_is_string(value)   ? JSON_TYPE_STRING
                          : json_view_is_number(value) ? JSON_TYPE_NUMBER
                          : json_view_is_array(value)  ? JSON_TYPE_ARRAY
                          : json_view_is_object(value) ? JSON_TYPE_OBJECT
                          : json_view_is_null(value)   ? JSON_TYPE_NULL
                                                       : JSON_TYPE_BOOLEAN;
    return 1U << type;
}

/* Whether the name comes after all that are listed, and there is no room for it. */
static bool is_beyond_list(struct slice fields, struct place place) {
    if (place.run.name_size > SUMMARY_NAME_MAX_BYTES) {
        return true;
    }
    size_t end = place.run.count > 0 ? entry_offset(place.run, place.entry) : place.run.start;
    return end == fields.size &&
           entry_offset(place.run, place.entry + 1) > SUMMARY_FIELDS_MAX_BYTES;
}

static bool covers_field(const struct summary *summary, struct place place, unsigned type_bit) {
    if (place.is_found) {
        return field_at(summary->fields, place.run, place.entry).types & type_bit;
    }
    return summary->omits_fields && is_beyond_list(summary->fields, place);
}

static void add_field(struct summary *summary, struct buffer *room, struct slice name,
                      unsigned type_bit) {
    struct place place = find_field(summary->fields, name);
    if (covers_field(summary, place, type_bit)) {
        return;
    }
    if (!place.is_found && is_beyond_list(summary->fields, place)) {
        summary->omits_fields = true;
        return;
    }
    if (!room->data || summary->fields.data != room->data) {
        buffer_set(room, summary->fields);
    }
    if (!place.is_found) {
        insert_field(room, place, name);
    }
    char *types = room->data + entry_offset(place.run, place.entry) + name.size;
    *types = (char)((uint8_t)*types | type_bit);
    while (room->size > SUMMARY_FIELDS_MAX_BYTES) {
        drop_last_field(room);
        summary->omits_fields = true;
    }
    summary->fields = buffer_slice(room);
}

/* Widens the two halves by a box that does not cross longitude 180. */
static void add_box(struct summary *summary, struct box box) {
    for (size_t half = box.west >= 0; half <= (size_t)(box.east >= 0); half++) {
        struct box part = box_intersection(box, HALVES[half]);
        summary->halves[half] =
            summary->has_half[half] ? box_union(summary->halves[half], part) : part;
        summary->has_half[half] = true;
    }
}

static void add_place(struct summary *summary, const struct row *row) {
    if (row->shape.size == 0) {
        struct point point = z_to_point(row->z);
        add_box(summary, (struct box){point.lon, point.lat, point.lon, point.lat});
        return;
    }
    struct box bbox = shape_bbox(row->shape);
    summary->size_classes |= 1U << size_class_of(bbox);
    if (bbox.west > bbox.east) {
        add_box(summary, (struct box){-LON_MAX, bbox.south, bbox.east, bbox.north});
        bbox.east = LON_MAX;
    }
    add_box(summary, bbox);
}

void summary_add(struct summary *summary, struct buffer *room, const struct row *row) {
    add_place(summary, row);
    struct slice name;
    struct slice value;
    for (struct json_items items = json_view_items(row->properties);
         json_view_next_member(&items, &name, &value);) {
        add_field(summary, room, name, type_bit_of(value));
    }
}

bool summary_covers(const struct summary *summary, const struct row *row) {
    struct summary widened = *summary;
    add_place(&widened, row);
    bool is_covered = widened.size_classes == summary->size_classes &&
                      memcmp(widened.has_half, summary->has_half, sizeof widened.has_half) == 0 &&
                      memcmp(widened.halves, summary->halves, sizeof widened.halves) == 0;
    struct slice name;
    struct slice value;
    for (struct json_items items = json_view_items(row->properties);
         is_covered && json_view_next_member(&items, &name, &value);) {
        is_covered = covers_field(summary, find_field(summary->fields, name), type_bit_of(value));
    }
    return is_covered;
}

/* Points all round the globe leave small gaps at both longitudes 0 and 180, and their box should
 * not flip between the two. So it crosses 180 only if that makes it a quarter turn narrower, or
 * narrower and within half a turn. */
struct box summary_bbox(const struct summary *summary) {
    if (!summary->has_half[0] || !summary->has_half[1]) {
        return summary->halves[summary->has_half[1]];
    }
    struct box west = summary->halves[0];
    struct box east = summary->halves[1];
    struct box box = box_union(west, east);
    int64_t width = (int64_t)box.east - box.west;
    int64_t crossing_width = LON_TURN - ((int64_t)east.west - west.east);
    if (crossing_width + LON_TURN / 4 <= width ||
        (crossing_width < width && crossing_width <= LON_TURN / 2)) {
        box.west = east.west;
        box.east = west.east;
    }
    return box;
}

static int compare_fields(const void *a, const void *b) {
    return slice_compare(((const struct summary_field *)a)->name,
                         ((const struct summary_field *)b)->name);
}

struct summary_field *summary_list_fields(const struct summary *summary, size_t *count) {
    size_t capacity = 1;
    struct summary_field *list = memory_new(capacity, sizeof *list);
    struct name_run run;
    *count = 0;
    for (size_t start = 0; read_run(summary->fields, start, &run); start = run_end(run)) {
        list = memory_grow(list, &capacity, *count + run.count, sizeof *list);
        for (size_t entry = 0; entry < run.count; entry++) {
            list[(*count)++] = field_at(summary->fields, run, entry);
        }
    }
    qsort(list, *count, sizeof *list, compare_fields);
    return list;
}

void summary_encode(struct buffer *out, const struct summary *summary) {
    if (summary_is_empty(summary)) {
        return;
    }
    buffer_append_byte(out, (char)((summary->has_half[0] ? FLAG_WEST : 0) |
                                   (summary->has_half[1] ? FLAG_EAST : 0) |
                                   (summary->omits_fields ? FLAG_OMITS_FIELDS : 0) |
                                   (summary->size_classes ? FLAG_SHAPES : 0)));
    if (summary->size_classes) {
        buffer_append_be32(out, summary->size_classes);
    }
    for (size_t half = 0; half < 2; half++) {
        if (summary->has_half[half]) {
            buffer_append_be32(out, (uint32_t)summary->halves[half].west);
            buffer_append_be32(out, (uint32_t)summary->halves[half].south);
            buffer_append_be32(out, (uint32_t)summary->halves[half].east);
            buffer_append_be32(out, (uint32_t)summary->halves[half].north);
        }
    }
    buffer_append(out, summary->fields);
}

bool summary_decode(struct slice bytes, struct summary *summary) {
    *summary = (struct summary){0};
    if (bytes.size == 0) {
        return true;
    }
    struct decoder decoder = {bytes, false};
    unsigned flags = decode_u8(&decoder);
    summary->has_half[0] = flags & FLAG_WEST;
    summary->has_half[1] = flags & FLAG_EAST;
    summary->omits_fields = flags & FLAG_OMITS_FIELDS;
    summary->size_classes = flags & FLAG_SHAPES ? decode_be32(&decoder) : 0;
    for (size_t half = 0; half < 2; half++) {
        if (summary->has_half[half]) {
            summary->halves[half].west = (int32_t)decode_be32(&decoder);
            summary->halves[half].south = (int32_t)decode_be32(&decoder);
            summary->halves[half].east = (int32_t)decode_be32(&decoder);
            summary->halves[half].north = (int32_t)decode_be32(&decoder);
        }
    }
    summary->fields = decoder.rest;
    return !decoder.is_short && flags <= ALL_FLAGS && !summary_is_empty(summary) &&
           summary->size_classes >> SIZE_CLASS_COUNT == 0 &&
           summary->fields.size <= SUMMARY_FIELDS_MAX_BYTES;
}

static bool is_run_well_formed(struct slice fields, struct name_run run) {
    for (size_t entry = 0; entry < run.count; entry++) {
        struct summary_field field = field_at(fields, run, entry);
        if (field.types == 0 || field.types >> JSON_TYPE_COUNT ||
            (entry > 0 && slice_compare(field_at(fields, run, entry - 1).name, field.name) >= 0)) {
            return false;
        }
    }
    return true;
}

bool summary_is_well_formed(const struct summary *summary) {
    for (size_t half = 0; half < 2; half++) {
        struct box box = summary->halves[half];
        if (summary->has_half[half] &&
            (box.west > box.east || box.south > box.north || !box_covers(HALVES[half], box))) {
            return false;
        }
    }
    size_t start = 0;
    size_t least_size = 0;
    for (struct name_run run; read_run(summary->fields, start, &run); start = run_end(run)) {
        if (run.name_size < least_size || !is_run_well_formed(summary->fields, run)) {
            return false;
        }
        least_size = run.name_size + 1;
    }
    return start == summary->fields.size;
}
