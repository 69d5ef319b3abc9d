/* A command line, parsed, and the commands that act on one. */
#pragma once

#include "proto/import/import.h"
#include "server/common/settings.h"

enum exit_status { EXIT_DONE = 0, EXIT_FAILED = 1, EXIT_USAGE = 2 };

struct invocation {
    struct settings settings;
    char **operands;
    size_t operand_count;
    struct import_options import;
    /* The flags of `export` as URL parameters, each followed by '&'. */
    struct buffer query_string;
};

enum exit_status command_serve(const struct invocation *invocation);
enum exit_status command_import(const struct invocation *invocation);
enum exit_status command_export(const struct invocation *invocation);
enum exit_status command_check(const struct invocation *invocation);
enum exit_status command_backup(const struct invocation *invocation);
enum exit_status command_leave(const struct invocation *invocation);
