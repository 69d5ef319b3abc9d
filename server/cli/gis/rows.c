#include "server/cli/gis/rows.h"

/* In the pattern, 9 stands for any digit. The result is empty if `rest` does not start so. */
static struct slice take(struct slice *rest, const char *pattern) {
    size_t size = 0;
    for (; pattern[size]; size++) {
        if (size == rest->size || (pattern[size] == '9' ? !byte_is_digit(rest->data[size])
                                                        : rest->data[size] != pattern[size])) {
            return (struct slice){0};
        }
    }
    struct slice taken = slice_head(*rest, size);
    *rest = slice_after(*rest, size);
    return taken;
}

static void append_zone(struct buffer *out, struct slice *rest) {
    struct slice hours = take(rest, slice_starts_with(*rest, SLICE("-")) ? "-99" : "+99");
    if (hours.size > 0) {
        struct slice minutes = take(rest, "99");
        buffer_append(out, hours);
        buffer_append_byte(out, ':');
        buffer_append(out, minutes.size > 0 ? minutes : SLICE("00"));
    }
}

static void append_cell(const struct rows *rows, struct buffer *out, struct slice cell) {
    struct slice rest = cell;
    struct slice date = take(&rest, "9999/99/99");
    size_t start = out->size;
    if (date.size > 0) {
        buffer_printf(out, "%.4s-%.2s-%.2s", date.data, date.data + 5, date.data + 8);
    }
    if (rows->is_sheet && date.size > 0 && slice_is(rest, " 00:00:00")) {
        return;
    }
    struct slice time = take(&rest, " 99:99:99");
    if (time.size > 0) {
        buffer_append_byte(out, 'T');
        buffer_append(out, slice_after(time, 1));
        buffer_append(out, take(&rest, ".999"));
        append_zone(out, &rest);
    }
    if (date.size == 0 || rest.size > 0) {
        out->size = start;
        buffer_append(out, cell);
    }
}

static struct slice take_cell(struct rows *rows, struct slice *rest) {
    size_t size = 0;
    for (; size < rest->size && (rows->is_in_quotes || rest->data[size] != ','); size++) {
        rows->is_in_quotes ^= rest->data[size] == '"';
    }
    struct slice cell = slice_head(*rest, size);
    *rest = slice_after(*rest, size);
    return cell;
}

/* Where GDAL sees no header in a sheet's first row, it makes one up. The reader looks further. */
static bool is_made_up_header(const struct rows *rows, struct slice line) {
    return rows->is_sheet && !rows->has_begun && slice_is(slice_cut(&line, ','), "Field1");
}

void rows_append(struct rows *rows, struct buffer *out, struct slice line) {
    bool is_left_out = is_made_up_header(rows, line);
    rows->has_begun = true;
    if (is_left_out) {
        return;
    }
    while (line.size > 0) {
        bool is_continued = rows->is_in_quotes;
        struct slice cell = take_cell(rows, &line);
        if (is_continued) {
            buffer_append(out, cell);
        } else {
            append_cell(rows, out, cell);
        }
        buffer_append(out, take(&line, ","));
    }
    buffer_append_byte(out, '\n');
}
