#include "server/api/import_command.h"

#include <ctype.h>

#include "proto/import/import.h"
#include "proto/request/parameters.h"
#include "proto/request/url.h"
#include "server/api/public_url.h"
#include "server/api/writes.h"

static void append_word(struct buffer *line, struct slice word) {
    bool is_plain = true;
    for (size_t at = 0; at < word.size; at++) {
        is_plain &= isalnum((uint8_t)word.data[at]) || strchr("-_.:/", word.data[at]) != NULL;
    }
    buffer_append_text(line, is_plain ? " " : " '");
    for (size_t at = 0; at < word.size; at++) {
        buffer_append(line,
                      word.data[at] == '\'' ? SLICE("'\\''") : (struct slice){word.data + at, 1});
    }
    buffer_append_text(line, is_plain ? "" : "'");
}

static bool append_flag(void *line, struct slice name, struct slice value, struct error *error) {
    const struct import_option *option = import_option_find(name);
    bool is_on = true;
    if (option && !option->value_name &&
        !parameter_read_switch(option->name, value, &is_on, error)) {
        return false;
    }
    if (!option || !is_on) {
        return true;
    }
    buffer_append_text(line, " --");
    for (const char *letter = option->name; *letter; letter++) {
        buffer_append_byte(line, (char)(*letter == '_' ? '-' : *letter));
    }
    if (option->value_name) {
        append_word(line, value);
    }
    return true;
}

void import_command_suggest(const struct exchange *exchange, struct error *error) {
    struct buffer line = {0};
    struct buffer scratch = {0};
    struct error ignored; /* the first error says more */
    bool has_url = public_url_append(&scratch, &exchange->call.request, &ignored);
    append_word(&line, has_url ? buffer_slice(&scratch) : SLICE("URL"));
    buffer_append_text(&line, exchange->collection_kind == KIND_SHAPES ? " --shapes" : "");
    url_each_pair(exchange->query_string, &scratch, append_flag, &line, &ignored);
    struct error cause = *error;
    error_set(error, cause.code, "%s: zgeo import --url%s %s FILE", cause.message,
              buffer_text(&line), exchange->write->write.batch.collection);
    buffer_free(&scratch);
    buffer_free(&line);
}
