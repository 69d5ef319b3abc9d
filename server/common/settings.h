/* The daemon's settings. A flag beats a ZGEO_* variable, which beats the INI file. One table gives
 * each its name, its default and its line of --help. */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "base/error.h"
#include "base/slice.h"

#define DEFAULT_DATA_DIRECTORY "zgeo-data"

/* Text is never NULL, and empty when unset. */
struct settings {
    char *config;
    char *data;
    char *listen;
    uint64_t threads; /* 0 for one a core */
    char *read_token_file;
    char *write_token_file;
    bool allows_open_writes;
    char *allowed_hosts;
    char *cors_origins;
    char *tile_url;
    char *tile_credit;
    bool has_access_log;
    uint64_t max_connections;
    uint64_t max_upload_bytes;
    uint64_t max_batch_bytes;
    uint64_t max_queued_bytes;
    uint64_t max_buffered_bytes;
    uint64_t write_memory_bytes;
    uint64_t query_timeout_ms;
    uint64_t client_timeout_ms;
    uint64_t idle_timeout_ms;
    uint64_t event_retention_bytes;
    uint64_t event_retention_ms; /* 0 for no limit */
    char *webhook_hosts;
    uint64_t webhook_timeout_ms;
    char *webhook_proxy;
    char *webhook_ca_file;
    char *nats;
    char *nats_stream;
    uint64_t nats_replicas;
    uint64_t nats_retention_bytes;
    uint64_t nats_retention_ms; /* 0 for no limit */
    char *nats_credentials_file;
    char *nats_ca_file;
    char *nats_cert_file;
    char *nats_key_file;
    uint64_t nats_timeout_ms;
    uint64_t position_timeout_ms;
    uint64_t max_lag;

    uint64_t given; /* bit i: row i of the table has a value that overrides what is still to come */
};

struct setting;

/* Treats '-' and '_' alike. NULL if there is no such setting. */
const struct setting *setting_find(struct slice name);
bool setting_is_switch(const struct setting *setting);

/* The offline commands take only the settings that find the store. */
bool setting_is_for_every_command(const struct setting *setting);

/* Start with zeroed settings, set the flags, then complete them from the environment, the file and
 * the defaults. */
bool settings_set_flag(struct settings *settings, const struct setting *setting, const char *value,
                       struct error *error);
bool settings_complete(struct settings *settings, struct error *error);
void settings_free(struct settings *settings);

void settings_print_help(FILE *out, bool is_for_daemon);
