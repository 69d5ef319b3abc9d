/* A record is its size, the point, a byte that says whether that is given, the id after a byte with
 * its size, and the properties. It never leaves the process, so numbers are in host order. */
#include "server/core/batch/centres.h"

void centres_free(struct centres *centres) {
    spool_free(&centres->records);
    spool_free(&centres->offsets);
}

bool centres_add(struct centres *centres, const struct centre *centre, struct error *error) {
    uint64_t offset = spool_size(&centres->records);
    size_t head_size = sizeof centre->point + 2 + centre->id.size;
    uint32_t size = (uint32_t)(head_size + centre->properties.size);
    struct buffer *tail = &centres->records.tail;
    char *at = mempcpy(buffer_reserve(tail, sizeof size + head_size), &size, sizeof size);
    at = mempcpy(at, &centre->point, sizeof centre->point);
    *at++ = (char)centre->has_position;
    *at++ = (char)centre->id.size;
    buffer_end_at(tail, slice_copy(at, centre->id));
    centres->count++;
    if (!spool_append(&centres->records, centre->properties, error)) {
        return false;
    }
    return spool_append(&centres->offsets, (struct slice){(char *)&offset, sizeof offset}, error);
}

static bool find_offset(const struct centres *centres, uint64_t number, uint64_t *offset,
                        struct error *error) {
    *offset = spool_size(&centres->records);
    if (number == centres->count) {
        return true;
    }
    struct spool_reader reader =
        spool_reader_at(&centres->offsets, number * sizeof *offset, (number + 1) * sizeof *offset);
    struct slice bytes;
    bool is_read = spool_read(&reader, sizeof *offset, &bytes, error);
    if (is_read) {
        memcpy(offset, bytes.data, sizeof *offset);
    }
    spool_reader_free(&reader);
    return is_read;
}

bool centres_open(const struct centres *centres, uint64_t first, uint64_t count,
                  struct spool_reader *reader, struct error *error) {
    uint64_t start;
    uint64_t end;
    *reader = (struct spool_reader){0};
    if (!find_offset(centres, first, &start, error) ||
        !find_offset(centres, first + count, &end, error)) {
        return false;
    }
    *reader = spool_reader_at(&centres->records, start, end);
    return true;
}

bool centres_read(struct spool_reader *reader, struct slice *packed, struct error *error) {
    uint32_t size;
    if (!spool_read(reader, sizeof size, packed, error)) {
        return false;
    }
    memcpy(&size, packed->data, sizeof size);
    return spool_read(reader, size, packed, error);
}

struct centre centres_unpack(struct slice packed) {
    struct centre centre;
    memcpy(&centre.point, packed.data, sizeof centre.point);
    const char *id = packed.data + sizeof centre.point + 2;
    centre.has_position = id[-2];
    centre.id = (struct slice){id, (uint8_t)id[-1]};
    centre.properties = slice_after(packed, sizeof centre.point + 2 + centre.id.size);
    return centre;
}
