#include "server/cli/gis/dbf_text.h"

#include "proto/import/text/converter.h"

#define LATIN_1 "ISO-8859-1"

void dbf_text_choose(struct dbf_text *text, struct slice label, struct slice declared) {
    if (label.size == 0 && slice_is_caseless(declared, LATIN_1)) {
        label = SLICE("CP1252"); /* as in a browser: it has no control codes, but it has a euro */
    }
    struct slice encoding = label.size > 0 ? label : declared;
    text->is_utf8 = encoding.size > 0 && converter_is_for_utf8(encoding);
    text->restores_bytes = text->is_utf8 || encoding.size == 0;
    if (text->restores_bytes) {
        buffer_set(&text->open_option, SLICE("ENCODING=" LATIN_1));
    } else if (label.size > 0) {
        buffer_set(&text->open_option, SLICE("ENCODING="));
        buffer_append(&text->open_option, converter_iconv_name(label));
    }
}

static void mend_end(struct dbf_text *text) {
    struct buffer *line = &text->line;
    for (size_t size = 1; text->is_utf8 && size <= 3 && size <= line->size; size++) {
        uint8_t byte = (uint8_t)line->data[line->size - size];
        if ((byte & 0xC0) == 0x80) {
            continue;
        }
        size_t whole_size = 1U + (byte >= 0xC0) + (byte >= 0xE0) + (byte >= 0xF0);
        if (size < whole_size) {
            line->size -= size;
            buffer_append_text(line, "\xEF\xBF\xBD");
            text->has_cut_character = true;
        }
        return;
    }
}

struct slice dbf_text_restore(struct dbf_text *text, struct slice line) {
    if (!text->restores_bytes) {
        return line;
    }
    text->line.size = 0;
    for (size_t at = 0; at < line.size; at++) {
        uint8_t byte = (uint8_t)line.data[at];
        if (byte >= 0xC2 && at + 1 < line.size) {
            byte = (uint8_t)(byte << 6 | (line.data[++at] & 0x3F));
        } else if (byte == '"' || byte == ',') {
            mend_end(text);
        }
        buffer_append_byte(&text->line, (char)byte);
    }
    mend_end(text);
    return buffer_slice(&text->line);
}

void dbf_text_free(struct dbf_text *text) {
    buffer_free(&text->open_option);
    buffer_free(&text->line);
}
