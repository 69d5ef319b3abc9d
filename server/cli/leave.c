/* `zgeo leave`. */
#include "server/cli/terminal.h"
#include "server/cluster/membership.h"

enum exit_status command_leave(const struct invocation *invocation) {
    const char *directory = invocation->settings.data;
    struct membership membership;
    struct error error;
    /* Opening for writing would create a store. */
    struct store *store =
        store_open(directory, store_exists(directory) ? STORE_WRITE : STORE_READ, &error);
    if (!store) {
        return terminal_fail(&error, EXIT_FAILED);
    }
    bool has_left = membership_read(store, &membership, &error);
    if (has_left && membership.position.log_id != 0) {
        has_left = membership_leave(store, &error);
    }
    store_close(store);
    if (!has_left) {
        return terminal_fail(&error, EXIT_FAILED);
    }
    printf("%s %s\n", directory,
           membership.position.log_id == 0 ? "belongs to no cluster"
                                           : "has left its cluster, and keeps its data");
    return EXIT_DONE;
}
