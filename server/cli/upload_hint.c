#include "server/cli/upload_hint.h"

#include "server/cli/terminal.h"
#include "server/daemon.h"

static void append_shell_word(struct buffer *out, const char *word) {
    static const char PLAIN[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./:,+@%";
    if (word[0] && word[strspn(word, PLAIN)] == '\0') {
        buffer_append_text(out, word);
        return;
    }
    buffer_append_byte(out, '\'');
    for (; *word; word++) {
        buffer_append(out, *word == '\'' ? SLICE("'\\''") : (struct slice){word, 1});
    }
    buffer_append_byte(out, '\'');
}

/* The address that the running daemon has left in its directory, or else the configured one. */
static void append_address(struct buffer *out, const struct settings *settings) {
    struct buffer path = {0};
    char line[160];
    buffer_printf(&path, "%s/" DAEMON_ADDRESS_FILE, settings->data);
    FILE *file = fopen(path.data, "re");
    bool is_known = file && fgets(line, sizeof line, file) && strchr(line, ':');
    buffer_append(out, slice_trim(slice_of(is_known ? line : settings->listen)));
    if (file) {
        fclose(file);
    }
    buffer_free(&path);
}

/* Only the first file may replace, or each would remove the one before it. */
static void set_url(struct buffer *url, const struct invocation *invocation, bool is_first_file) {
    buffer_set(url, SLICE("http://"));
    append_address(url, &invocation->settings);
    buffer_printf(url, "/v1/%s/%s", invocation->operands[0],
                  invocation->import.holds_shapes ? "shapes" : "points");
    char separator = '?';
    for (struct slice rest = buffer_slice(&invocation->query_string); rest.size > 0;) {
        struct slice pair = slice_cut(&rest, '&');
        if ((is_first_file || !slice_starts_with(pair, SLICE("replace"))) &&
            !slice_starts_with(pair, SLICE("shapes"))) {
            buffer_append_byte(url, separator);
            buffer_append(url, pair);
            separator = '&';
        }
    }
}

void upload_hint_print(const struct invocation *invocation) {
    struct buffer url = {0};
    struct buffer lines = {0};
    for (size_t at = 1; at < invocation->operand_count; at++) {
        const char *file = invocation->operands[at];
        /* curl takes brackets and braces in a file's name for a pattern. */
        buffer_append_text(&lines, strpbrk(file, "[]{}") ? "curl -g -T " : "curl -T ");
        append_shell_word(&lines, file);
        buffer_append_byte(&lines, ' ');
        set_url(&url, invocation, at == 1);
        append_shell_word(&lines, buffer_text(&url));
        buffer_append_byte(&lines, '\n');
    }
    terminal_say("", SLICE("Send the data to the daemon instead (add -H \"Authorization: Bearer "
                           "TOKEN\" if it has a write token):"));
    terminal_say("  ", buffer_slice(&lines));
    buffer_free(&url);
    buffer_free(&lines);
}
