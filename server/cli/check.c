/* `zgeo check`. */
#include <inttypes.h>
#include <signal.h>
#include <unistd.h>

#include "proto/json_text.h"
#include "server/cli/terminal.h"
#include "store/check.h"

enum { PROBLEMS_SHOWN = 50 };

static bool is_compact_json(struct slice text) {
    struct buffer compact = {0};
    struct error ignored;
    bool is_valid = json_text_compact(&compact, text, TEXT_START, &ignored) &&
                    slice_equal(buffer_slice(&compact), text);
    buffer_free(&compact);
    return is_valid;
}

static void show_problem(void *context, const char *problem) {
    const struct check *check = context;
    if (check->problem_count <= PROBLEMS_SHOWN) {
        terminal_say("", slice_of(problem));
    }
}

static void report_crash(int signal_number) {
    static const char MESSAGE[] = "zgeo: the store is damaged: one of its pages cannot be read\n";
    (void)signal_number;
    (void)!write(STDERR_FILENO, MESSAGE, sizeof MESSAGE - 1);
    _exit(EXIT_FAILED);
}

/* LMDB has no checksums, so a damaged page can crash its reader. For a check, that is a finding. */
static void expect_crashes(void) {
    signal(SIGSEGV, report_crash);
    signal(SIGBUS, report_crash);
    signal(SIGABRT, report_crash);
    signal(SIGFPE, report_crash);
}

static void print_count(const char *before, uint64_t count, const char *noun) {
    printf("%s %" PRIu64 " %s%s", before, count, noun, count == 1 ? "" : "s");
}

enum exit_status command_check(const struct invocation *invocation) {
    struct check check = {is_compact_json, show_problem, .context = &check};
    struct error error;
    expect_crashes();
    struct store *store = store_open(invocation->settings.data, STORE_READ, &error);
    if (!store) {
        return terminal_fail(&error, EXIT_FAILED);
    }
    bool is_checked = store_check(store, &check, &error);
    store_close(store);
    if (!is_checked) {
        return terminal_fail(&error, EXIT_FAILED);
    }
    if (check.problem_count > 0) {
        error_set(&error, ERROR_CORRUPT, "the store is damaged: %" PRIu64 " %s found",
                  check.problem_count, check.problem_count == 1 ? "problem" : "problems");
        return terminal_fail(&error, EXIT_FAILED);
    }
    print_count("ok:", check.point_count, "point");
    if (check.shape_count > 0) {
        print_count(" and", check.shape_count, "shape");
    }
    print_count(" in", check.collection_count, "collection");
    putchar('\n');
    return EXIT_DONE;
}
