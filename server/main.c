/* The command line: which command, which flags, and --help. */
#include <jansson.h>
#include <signal.h>
#include <stdlib.h>

#include "base/memory.h"
#include "proto/request/url.h"
#include "server/cli/terminal.h"

/* A flag of `zgeo export`. Each is the URL parameter of the same name. */
static const struct import_option EXPORT_OPTIONS[] = {
    {"format", "FORMAT", "ndjson (the default), geojson, csv or json", .set = NULL},
    {"fields", "NAMES", "only these properties", .set = NULL},
    {"q", "WORDS", "only points with all these words", .set = NULL},
    {"where", "CONDITION", "only points that meet it, such as kind=PPLC", .set = NULL},
    {"bbox", "W,S,E,N", "only points in this box", .set = NULL},
    {"shape", "COLLECTION/ID", "only points in this stored shape", .set = NULL},
    {0},
};

static const struct command {
    const char *name;
    const char *operands;
    size_t least_operands;
    size_t most_operands;
    const char *summary;
    const struct import_option *options;
    enum exit_status (*run)(const struct invocation *invocation);
} COMMANDS[] = {
    {"serve", "", 0, 0, "Answer HTTP requests", NULL, command_serve},
    {"import", " COLLECTION FILE...", 2, SIZE_MAX,
     "Add the points or shapes of CSV, JSON, xlsx or GIS files (- is standard input)",
     IMPORT_OPTIONS, command_import},
    {"export", " COLLECTION", 1, 1, "Write a collection to standard output", EXPORT_OPTIONS,
     command_export},
    {"check", "", 0, 0, "Cross-check every table of the store", NULL, command_check},
    {"backup", " TARGET_DIR", 1, 1, "Copy the store into a new data directory", NULL,
     command_backup},
    {"leave", "", 0, 0, "Turn a cluster member's directory into a single node's", NULL,
     command_leave},
};

static void print_overview(FILE *out) {
    fputs("zgeo stores points and shapes, searches them, and watches geofences.\n\n"
          "Usage: zgeo COMMAND [OPTIONS]\n\nCommands:\n",
          out);
    for (size_t at = 0; at < COUNT_OF(COMMANDS); at++) {
        fprintf(out, "  %-8s %s\n", COMMANDS[at].name, COMMANDS[at].summary);
    }
    fputs("\nSee zgeo COMMAND --help, and zgeo --version.\n", out);
}

static struct buffer flag_of(const struct import_option *option) {
    struct buffer flag = {0};
    buffer_printf(&flag, "--%s", option->name);
    for (char *underscore; (underscore = strchr(flag.data, '_'));) {
        *underscore = '-';
    }
    return flag;
}

static void print_help(const struct command *command) {
    printf("%s.\n\nUsage: zgeo %s [OPTIONS]%s\n\nOptions:\n", command->summary, command->name,
           command->operands);
    settings_print_help(stdout, command->run == command_serve);
    for (const struct import_option *option = command->options; option && option->name; option++) {
        struct buffer flag = flag_of(option);
        buffer_printf(&flag, " %s", option->value_name ? option->value_name : "");
        printf("  %-28s %s\n", flag.data, option->help);
        buffer_free(&flag);
    }
    if (command->run == command_serve) {
        puts("\nEach is also a variable, such as ZGEO_MAX_UPLOAD, and a line of the INI file.\n"
             "A flag beats a variable, which beats the file.");
    }
}

static const struct import_option *find_option(const struct command *command, struct slice flag) {
    for (const struct import_option *option = command->options; option && option->name; option++) {
        struct buffer spelling = flag_of(option);
        bool is_found = slice_equal(buffer_slice(&spelling), flag);
        buffer_free(&spelling);
        if (is_found) {
            return option;
        }
    }
    return NULL;
}

static bool set_option(struct invocation *invocation, const struct import_option *option,
                       const char *value, struct error *error) {
    if (option->set) {
        return option->set(&invocation->import, slice_of(value), error);
    }
    struct buffer *query = &invocation->query_string;
    buffer_printf(query, "%s%s", option->name, value ? "=" : "");
    url_encode(query, slice_of(value), ":,");
    buffer_append_byte(query, '&');
    return true;
}

/* Takes the flag at **next, and its value if that is the argument after it. */
static bool parse_flag(const struct command *command, struct invocation *invocation, char ***next,
                       struct error *error) {
    const char *argument = *(*next)++;
    const char *equals = strchr(argument, '=');
    const char *value = equals ? equals + 1 : NULL;
    struct slice flag = equals ? slice_between(argument, equals) : slice_of(argument);
    const struct import_option *option = find_option(command, flag);
    const struct setting *setting = argument[1] == '-' ? setting_find(slice_after(flag, 2)) : NULL;
    if (!option &&
        !(setting && (command->run == command_serve || setting_is_for_every_command(setting)))) {
        return FAIL(error, ERROR_BAD_PARAMETER, "unknown option %.*s", SLICE_SHOWN(flag));
    }
    if (!value && (option ? option->value_name != NULL : !setting_is_switch(setting))) {
        if (!**next) {
            return FAIL(error, ERROR_BAD_PARAMETER, "%s needs a value", argument);
        }
        value = *(*next)++;
    }
    if (option) {
        return set_option(invocation, option, value, error);
    }
    return settings_set_flag(&invocation->settings, setting, value ? value : "true", error);
}

/* Gathers the operands at the front of `arguments`. */
static bool parse_arguments(const struct command *command, char **arguments,
                            struct invocation *invocation, struct error *error) {
    bool takes_flags = true;
    invocation->operands = arguments;
    for (char **next = arguments; *next;) {
        if (takes_flags && strcmp(*next, "--") == 0) {
            takes_flags = false;
            next++;
        } else if (!takes_flags || (*next)[0] != '-' || (*next)[1] == '\0') {
            arguments[invocation->operand_count++] = *next++;
        } else if (!parse_flag(command, invocation, &next, error)) {
            return false;
        }
    }
    if (invocation->operand_count > command->most_operands) {
        return FAIL(error, ERROR_BAD_PARAMETER, "unexpected argument \"%s\"",
                    arguments[command->most_operands]);
    }
    if (invocation->operand_count < command->least_operands) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s needs%s", command->name, command->operands);
    }
    return true;
}

static bool is_help(const char *argument) {
    return strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0;
}

static enum exit_status run_command(const struct command *command, char **arguments) {
    for (char **argument = arguments; *argument && strcmp(*argument, "--") != 0; argument++) {
        if (is_help(*argument)) {
            print_help(command);
            return EXIT_DONE;
        }
    }
    struct invocation invocation = {0};
    struct error error;
    enum exit_status status = EXIT_USAGE;
    if (parse_arguments(command, arguments, &invocation, &error) &&
        settings_complete(&invocation.settings, &error)) {
        status = command->run(&invocation);
    } else {
        terminal_fail(&error, status);
        fprintf(stderr, "See zgeo %s --help.\n", command->name);
    }
    settings_free(&invocation.settings);
    buffer_free(&invocation.query_string);
    return status;
}

int main(int count, char **arguments) {
    memory_configure();
    json_object_seed(0);      /* before any thread needs it */
    signal(SIGXFSZ, SIG_IGN); /* a file size limit is then an error like a full disk */
    if (count < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    if (is_help(arguments[1]) || strcmp(arguments[1], "help") == 0) {
        print_overview(stdout);
        return EXIT_DONE;
    }
    if (strcmp(arguments[1], "--version") == 0) {
        puts("zgeo " ZGEO_VERSION);
        return EXIT_DONE;
    }
    for (size_t at = 0; at < COUNT_OF(COMMANDS); at++) {
        if (strcmp(arguments[1], COMMANDS[at].name) == 0) {
            return (int)run_command(&COMMANDS[at], arguments + 2);
        }
    }
    struct error error;
    error_set(&error, ERROR_BAD_PARAMETER, "unknown command \"%s\"; see zgeo --help", arguments[1]);
    return (int)terminal_fail(&error, EXIT_USAGE);
}
