#include "proto/reply/groups.h"

#include "proto/reply/csv_table.h"

void groups_append_start(struct buffer *out, enum format format, uint64_t match_count) {
    if (format == FORMAT_CSV) {
        buffer_append_text(out, "value,count\n");
    } else if (format_is_json(format)) {
        buffer_append_text(out, "{\"count\":");
        buffer_append_unsigned(out, match_count);
        buffer_append_text(out, ",\"groups\":[");
    }
}

static void append_cell(struct buffer *out, const struct field_value *value,
                        struct value_reader *reader) {
    if (value->type != VALUE_STRING) {
        buffer_append(out, field_value_canonical(reader, value));
        return;
    }
    struct buffer text = {0};
    json_view_unescape(&text, value->text);
    csv_append_text_cell(out, buffer_slice(&text));
    buffer_free(&text);
}

static void append_json(struct buffer *out, const struct field_value *value,
                        struct value_reader *reader) {
    const char *quote = value->type == VALUE_STRING ? "\"" : "";
    buffer_append_text(out, quote);
    buffer_append(out, value->type == VALUE_MISSING ? SLICE("null")
                                                    : field_value_canonical(reader, value));
    buffer_append_text(out, quote);
}

void groups_append_item(struct buffer *out, enum format format, const struct group *group,
                        struct value_reader *reader, bool is_first) {
    if (format == FORMAT_CSV) {
        append_cell(out, &group->value, reader);
        buffer_append_byte(out, ',');
        buffer_append_unsigned(out, group->count);
        buffer_append_byte(out, '\n');
        return;
    }
    list_append_before_item(out, format, is_first);
    buffer_append_text(out, "{\"value\":");
    append_json(out, &group->value, reader);
    buffer_append_text(out, ",\"count\":");
    buffer_append_unsigned(out, group->count);
    buffer_append_byte(out, '}');
    list_append_after_item(out, format);
}

void groups_append_end(struct buffer *out, enum format format, bool is_truncated,
                       struct reply_extras extras) {
    if (format_is_json(format)) {
        buffer_append_byte(out, ']');
        buffer_append_text(out, is_truncated ? ",\"truncated\":true" : "");
        list_append_extras(out, extras);
        buffer_append_byte(out, '}');
    }
}
