#include "server/common/settings.h"

#include <ctype.h>
#include <inttypes.h>
#include <stddef.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "base/spelling.h"
#include "proto/number.h"
#include "server/common/config_file.h"
#include "server/common/log.h"

/* A list is text with commas. In the file, each line that names it adds to it. The types up to
 * SETTING_LIST are stored as text. */
enum setting_type {
    SETTING_TEXT,
    SETTING_PATH,
    SETTING_PROSE,
    SETTING_LIST,
    SETTING_SWITCH,
    SETTING_COUNT,
    SETTING_BYTES,
    SETTING_DURATION
};

struct setting {
    const char *name;
    const char *value_name;
    enum setting_type type;
    size_t offset;
    const char *default_value;
    uint64_t least;
    uint64_t most;
    const char *help;
};

#define AT(field) offsetof(struct settings, field)
#define NO_RANGE 0, 0
#define ANY_SIZE 1, UINT64_C(1) << 60
#define YEAR_MS (UINT64_C(366) * 24 * 3600 * 1000)
#define UP_TO_A_YEAR 1, YEAR_MS

enum { SETTINGS_FOR_EVERY_COMMAND = 2 };

static const struct setting SETTINGS[] = {
    {"config", "FILE", SETTING_PATH, AT(config), "", NO_RANGE, "read settings from this INI file"},
    {"data", "DIR", SETTING_PATH, AT(data), DEFAULT_DATA_DIRECTORY, NO_RANGE, "the data directory"},
    {"listen", "HOST:PORT", SETTING_TEXT, AT(listen), "127.0.0.1:7380", NO_RANGE,
     "where to listen; port 0 picks a free one"},
    {"threads", "N", SETTING_COUNT, AT(threads), "0", 0, 256, "event loops; 0 is one a core"},
    {"read-token-file", "FILE", SETTING_PATH, AT(read_token_file), "", NO_RANGE,
     "reading needs one of these tokens"},
    {"write-token-file", "FILE", SETTING_PATH, AT(write_token_file), "", NO_RANGE,
     "writing and /backup need one of these tokens"},
    {"allow-open-writes", NULL, SETTING_SWITCH, AT(allows_open_writes), "false", NO_RANGE,
     "listen beyond loopback without a write token"},
    {"allowed-hosts", "NAMES", SETTING_LIST, AT(allowed_hosts), "", NO_RANGE,
     "host names that may be used without a token"},
    {"cors-origins", "ORIGINS", SETTING_LIST, AT(cors_origins), "", NO_RANGE,
     "web origins that may call the API"},
    {"tile-url", "URL", SETTING_TEXT, AT(tile_url),
     "https://tile.openstreetmap.org/{z}/{x}/{y}.png", NO_RANGE, "the map's optional background"},
    {"tile-credit", "TEXT", SETTING_PROSE, AT(tile_credit), "© OpenStreetMap contributors",
     NO_RANGE, "whom the map credits for it"},
    {"access-log", NULL, SETTING_SWITCH, AT(has_access_log), "false", NO_RANGE,
     "log every request"},
    {"max-connections", "N", SETTING_COUNT, AT(max_connections), "20000", 1, 10000000,
     "open connections"},
    {"max-upload", "SIZE", SETTING_BYTES, AT(max_upload_bytes), "64GiB", ANY_SIZE,
     "the body of one bulk write"},
    {"max-batch", "SIZE", SETTING_BYTES, AT(max_batch_bytes), "4GiB", ANY_SIZE,
     "the temporary files of all batch queries"},
    {"max-queued", "SIZE", SETTING_BYTES, AT(max_queued_bytes), "1GiB", ANY_SIZE,
     "writes that wait for their turn"},
    {"max-buffered", "SIZE", SETTING_BYTES, AT(max_buffered_bytes), "256MiB", ANY_SIZE,
     "memory for large requests and unsent replies"},
    {"write-memory", "SIZE", SETTING_BYTES, AT(write_memory_bytes), "256MiB", UINT64_C(64) << 10,
     UINT64_C(4) << 30, "memory for recent writes, merges and large batches"},
    {"query-timeout", "TIME", SETTING_DURATION, AT(query_timeout_ms), "30s", UP_TO_A_YEAR,
     "the longest that one query may run"},
    {"client-timeout", "TIME", SETTING_DURATION, AT(client_timeout_ms), "30s", UP_TO_A_YEAR,
     "how long a client may stall a request or reply"},
    {"idle-timeout", "TIME", SETTING_DURATION, AT(idle_timeout_ms), "5m", UP_TO_A_YEAR,
     "how long an unused connection stays open"},
    {"event-retention-size", "SIZE", SETTING_BYTES, AT(event_retention_bytes), "1GiB", ANY_SIZE,
     "how much of its fence events a collection keeps"},
    {"event-retention-time", "TIME", SETTING_DURATION, AT(event_retention_ms), "7d", 0,
     100 * YEAR_MS, "for how long; 0 is no limit"},
    {"webhook-hosts", "HOSTS", SETTING_LIST, AT(webhook_hosts), "", NO_RANGE,
     "where webhooks may go"},
    {"webhook-timeout", "TIME", SETTING_DURATION, AT(webhook_timeout_ms), "15s", UP_TO_A_YEAR,
     "how long a receiver may take"},
    {"webhook-proxy", "URL", SETTING_TEXT, AT(webhook_proxy), "", NO_RANGE,
     "send webhooks through this proxy"},
    {"webhook-ca-file", "FILE", SETTING_PATH, AT(webhook_ca_file), "", NO_RANGE,
     "trust these certificates, not the system's"},
    {"nats", "URLS", SETTING_LIST, AT(nats), "", NO_RANGE,
     "join a cluster through these NATS servers"},
    {"nats-stream", "NAME", SETTING_TEXT, AT(nats_stream), "zgeo", NO_RANGE,
     "the JetStream stream that is the cluster's log"},
    {"nats-replicas", "N", SETTING_COUNT, AT(nats_replicas), "3", 1, 5,
     "copies that a new stream keeps"},
    {"nats-retention-size", "SIZE", SETTING_BYTES, AT(nats_retention_bytes), "4GiB", ANY_SIZE,
     "how much a new stream keeps"},
    {"nats-retention-time", "TIME", SETTING_DURATION, AT(nats_retention_ms), "0", 0, YEAR_MS,
     "for how long; 0 is no limit"},
    {"nats-credentials-file", "FILE", SETTING_PATH, AT(nats_credentials_file), "", NO_RANGE,
     "USER:PASSWORD, a token, or a .creds file"},
    {"nats-ca-file", "FILE", SETTING_PATH, AT(nats_ca_file), "", NO_RANGE,
     "use TLS, and trust these certificates"},
    {"nats-cert-file", "FILE", SETTING_PATH, AT(nats_cert_file), "", NO_RANGE,
     "this node's TLS certificate"},
    {"nats-key-file", "FILE", SETTING_PATH, AT(nats_key_file), "", NO_RANGE, "its private key"},
    {"nats-timeout", "TIME", SETTING_DURATION, AT(nats_timeout_ms), "5s", UP_TO_A_YEAR,
     "how long a write waits for the log"},
    {"position-timeout", "TIME", SETTING_DURATION, AT(position_timeout_ms), "2s", UP_TO_A_YEAR,
     "how long a request waits for its Zgeo-Position"},
    {"max-lag", "N", SETTING_COUNT, AT(max_lag), "10000", 0, UINT32_MAX,
     "/ready fails this many log entries behind"},
};

_Static_assert(COUNT_OF(SETTINGS) <= 64, "settings.given has a bit for each row");

static bool is_same_name(struct slice typed, struct slice name) {
    bool is_same = typed.size == name.size;
    for (size_t at = 0; is_same && at < typed.size; at++) {
        int character = typed.data[at] == '_' ? '-' : tolower((uint8_t)typed.data[at]);
        is_same = character == name.data[at];
    }
    return is_same;
}

const struct setting *setting_find(struct slice name) {
    for (size_t at = 0; at < COUNT_OF(SETTINGS); at++) {
        if (is_same_name(name, slice_of(SETTINGS[at].name))) {
            return &SETTINGS[at];
        }
    }
    return NULL;
}

bool setting_is_switch(const struct setting *setting) {
    return setting->type == SETTING_SWITCH;
}

bool setting_is_for_every_command(const struct setting *setting) {
    return setting < SETTINGS + SETTINGS_FOR_EVERY_COMMAND;
}

static bool parse_amount(const struct setting *setting, struct slice text, uint64_t *amount) {
    if (setting->type == SETTING_COUNT) {
        return number_parse_unsigned(text, amount);
    }
    return setting->type == SETTING_BYTES ? number_parse_size(text, amount)
                                          : number_parse_duration(text, amount);
}

static bool read_amount(const struct setting *setting, const char *text, uint64_t *amount,
                        struct error *error) {
    if (parse_amount(setting, slice_of(text), amount) && *amount >= setting->least &&
        *amount <= setting->most) {
        return true;
    }
    if (setting->type == SETTING_COUNT) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "%s must be a whole number from %" PRIu64 " to %" PRIu64 ", got \"%s\"",
                    setting->name, setting->least, setting->most, text);
    }
    return FAIL(error, ERROR_BAD_PARAMETER, "%s must be a %s, got \"%s\"", setting->name,
                setting->type == SETTING_BYTES ? "size such as 512KiB or 2GiB"
                                               : "time such as 500ms, 30s or 5m",
                text);
}

static bool read_switch(const struct setting *setting, const char *text, bool *is_on,
                        struct error *error) {
    static const char *const WORDS[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    for (size_t at = 0; at < COUNT_OF(WORDS); at++) {
        if (strcasecmp(text, WORDS[at]) == 0) {
            *is_on = at % 2;
            return true;
        }
    }
    return FAIL(error, ERROR_BAD_PARAMETER, "%s must be true or false, got \"%s\"", setting->name,
                text);
}

static uint64_t bit_of(const struct setting *setting) {
    return UINT64_C(1) << (setting - SETTINGS);
}

bool settings_set_flag(struct settings *settings, const struct setting *setting, const char *value,
                       struct error *error) {
    void *field = (char *)settings + setting->offset;
    settings->given |= bit_of(setting);
    if (setting->type <= SETTING_LIST) {
        char **text = field;
        free(*text);
        *text = memory_copy_text(value, strlen(value));
        return true;
    }
    if (setting->type == SETTING_SWITCH) {
        return read_switch(setting, value, field, error);
    }
    return read_amount(setting, value, field, error);
}

/* Names that deserve no warning: scripts keep the daemon's address and their token in the
 * first two, and Kubernetes sets the others for a service called zgeo. */
static bool is_foreign_variable(struct slice name, struct slice value) {
    return slice_is(name, "URL") || slice_is(name, "TOKEN") ||
           slice_starts_with(name, SLICE("SERVICE_")) || slice_starts_with(name, SLICE("PORT_")) ||
           (slice_is(name, "PORT") && slice_contains(value, SLICE("://")));
}

/* WRITE_TOKEN is as close to write-token-file as DATA_DIR is to data. */
static struct slice without_suffix(struct slice name) {
    static const char *const SUFFIXES[] = {"file", "dir", "path", "url", "urls"};
    size_t start = name.size;
    while (start > 0 && name.data[start - 1] != '_' && name.data[start - 1] != '-') {
        start--;
    }
    for (size_t at = 0; start > 0 && at < COUNT_OF(SUFFIXES); at++) {
        if (slice_is_caseless(slice_after(name, start), SUFFIXES[at])) {
            return slice_head(name, start - 1);
        }
    }
    return name;
}

/* NULL if no setting's name is close. */
static const char *closest_name(struct slice typed) {
    struct suggestion suggestion = {.typed = typed};
    for (size_t at = 0; at < COUNT_OF(SETTINGS); at++) {
        if (is_same_name(without_suffix(typed), without_suffix(slice_of(SETTINGS[at].name)))) {
            return SETTINGS[at].name;
        }
        suggestion_offer(&suggestion, SETTINGS[at].name);
    }
    return suggestion.name;
}

/* Images and scripts have variables of their own, such as ZGEO_VERSION, but a slip in a setting's
 * name must not start a daemon without its token. */
static bool check_unknown_variable(struct slice name, struct slice value, struct error *error) {
    if (is_foreign_variable(name, value)) {
        return true;
    }
    const char *meant = closest_name(name);
    if (!meant) {
        log_line(LOG_LEVEL_WARNING,
                 "ignoring ZGEO_%.*s in the environment: there is no such setting",
                 SLICE_SHOWN(name));
        return true;
    }
    struct buffer variable = {0};
    for (; *meant; meant++) {
        buffer_append_byte(&variable, (char)(*meant == '-' ? '_' : toupper((uint8_t)*meant)));
    }
    error_set(error, ERROR_BAD_PARAMETER,
              "unknown setting ZGEO_%.*s in the environment; did you mean ZGEO_%s?",
              SLICE_SHOWN(name), buffer_text(&variable));
    buffer_free(&variable);
    return false;
}

static bool read_environment(struct settings *settings, struct error *error) {
    for (char **variable = environ; *variable; variable++) {
        struct slice value = slice_of(*variable);
        if (!slice_starts_with(value, SLICE("ZGEO_"))) {
            continue;
        }
        struct slice name = slice_after(slice_cut(&value, '='), strlen("ZGEO_"));
        const struct setting *setting = setting_find(name);
        if (!setting && !check_unknown_variable(name, value, error)) {
            return false;
        }
        if (setting && !(settings->given & bit_of(setting)) &&
            !settings_set_flag(settings, setting, value.data, error)) {
            error_prefix(error, "ZGEO_%.*s: ", SLICE_SHOWN(name));
            return false;
        }
    }
    return true;
}

/* Release 0.1 took quotes and a # comment for part of a path, and made its store there. Where such
 * a path exists it stays in force, or an upgrade would leave the data behind. */
static bool use_verbatim_path(const struct setting *setting, struct slice value,
                              struct buffer *path) {
    struct buffer verbatim = {0};
    buffer_append(&verbatim, config_value_verbatim(value));
    bool is_used = !slice_equal(buffer_slice(&verbatim), buffer_slice(path)) &&
                   access(buffer_text(&verbatim), F_OK) == 0;
    if (is_used) {
        log_line(LOG_LEVEL_WARNING,
                 "%s is <%s>, with what looks like quotes or a comment, since that path exists; "
                 "rename it, or put all of it in quotes",
                 setting->name, verbatim.data);
        buffer_set(path, buffer_slice(&verbatim));
    }
    buffer_free(&verbatim);
    return is_used;
}

static bool set_from_file(struct settings *settings, const struct setting *setting,
                          struct slice value, struct error *error) {
    enum config_syntax syntax = setting->type == SETTING_LIST    ? CONFIG_LIST
                                : setting->type == SETTING_PROSE ? CONFIG_PROSE
                                                                 : CONFIG_PLAIN;
    struct buffer text = {0};
    if (setting->type == SETTING_LIST && (settings->given & bit_of(setting))) {
        buffer_printf(&text, "%s,", *(char **)((char *)settings + setting->offset));
    }
    bool is_valid = config_value_parse(&text, value, syntax, error);
    if (setting->type == SETTING_PATH && use_verbatim_path(setting, value, &text)) {
        is_valid = true;
    }
    if (is_valid) {
        is_valid = settings_set_flag(settings, setting, buffer_text(&text), error);
    }
    buffer_free(&text);
    return is_valid;
}

struct file_target {
    struct settings *settings;
    uint64_t overridden; /* by flags and variables; see settings.given */
};

static bool handle_entry(void *context, const char *name, struct slice value, struct error *error) {
    const struct file_target *target = context;
    const struct setting *setting = setting_find(slice_of(name));
    if (!setting) {
        const char *meant = closest_name(slice_of(name));
        return FAIL(error, ERROR_BAD_PARAMETER, "unknown setting \"%s\"%s%s%s", name,
                    meant ? "; did you mean " : "", meant ? meant : "", meant ? "?" : "");
    }
    if (target->overridden & bit_of(setting)) {
        return true;
    }
    return set_from_file(target->settings, setting, value, error);
}

bool settings_complete(struct settings *settings, struct error *error) {
    if (!read_environment(settings, error)) {
        return false;
    }
    struct file_target target = {settings, settings->given};
    if (settings->config && settings->config[0] &&
        !config_file_read(settings->config, handle_entry, &target, error)) {
        return false;
    }
    for (const struct setting *setting = SETTINGS; setting < SETTINGS + COUNT_OF(SETTINGS);
         setting++) {
        if (!(settings->given & bit_of(setting)) &&
            !settings_set_flag(settings, setting, setting->default_value, error)) {
            return false;
        }
    }
    return true;
}

void settings_free(struct settings *settings) {
    for (size_t at = 0; at < COUNT_OF(SETTINGS); at++) {
        if (SETTINGS[at].type <= SETTING_LIST) {
            free(*(char **)((char *)settings + SETTINGS[at].offset));
        }
    }
}

void settings_print_help(FILE *out, bool is_for_daemon) {
    for (size_t at = 0; at < (is_for_daemon ? COUNT_OF(SETTINGS) : SETTINGS_FOR_EVERY_COMMAND);
         at++) {
        const struct setting *setting = &SETTINGS[at];
        char flag[64];
        snprintf(flag, sizeof flag, "--%s %s", setting->name,
                 setting->value_name ? setting->value_name : "");
        bool shows_default = setting->default_value[0] && setting->type != SETTING_SWITCH;
        fprintf(out, "  %-28s %s%s%s%s\n", flag, setting->help, shows_default ? " (" : "",
                shows_default ? setting->default_value : "", shows_default ? ")" : "");
    }
}
