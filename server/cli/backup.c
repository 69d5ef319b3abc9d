/* `zgeo backup`. */
#include "server/cli/terminal.h"
#include "store/store.h"

enum exit_status command_backup(const struct invocation *invocation) {
    const char *target = invocation->operands[0];
    struct error error;
    struct store *store = store_open(invocation->settings.data, STORE_READ, &error);
    if (!store) {
        return terminal_fail(&error, EXIT_FAILED);
    }
    bool is_copied = store_back_up(store, target, &error);
    store_close(store);
    if (!is_copied) {
        return terminal_fail(&error, EXIT_FAILED);
    }
    printf("backed up %s to %s\n", invocation->settings.data, target);
    return EXIT_DONE;
}
