#include "server/cli/terminal.h"
#include "server/daemon.h"

enum exit_status command_serve(const struct invocation *invocation) {
    struct error error;
    if (daemon_run(&invocation->settings, &error)) {
        return EXIT_DONE;
    }
    return terminal_fail(&error, error.code == ERROR_BAD_PARAMETER ? EXIT_USAGE : EXIT_FAILED);
}
