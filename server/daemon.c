#include "server/daemon.h"

#include <event2/event.h>
#include <signal.h>
#include <stdlib.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/cores.h"
#include "base/memory.h"
#include "server/api/access.h"
#include "server/api/dispatch.h"
#include "server/cluster/membership.h"
#include "server/common/log.h"
#include "server/common/metrics.h"
#include "server/core/sweeper.h"
#include "server/core/webhooks/destination.h"
#include "server/core/webhooks/sender.h"
#include "server/http/listener.h"
#include "server/run/feed.h"
#include "server/run/merger.h"
#include "server/run/pool.h"
#include "store/write/maintenance.h"

enum {
    DEFAULT_MOST_THREADS = 256,
    BULK_THREADS = 2,
    CENTRES_THREADS = 2,
    REPORT_INTERVAL_US = 2 * 1000 * 1000,
    STORE_CHECK_INTERVAL_US = 250 * 1000,
    /* An fsync can take very long on a busy disk, and killing the daemon would not help it. */
    WRITER_MOST_SILENT_US = 600 * 1000 * 1000,
    WORKER_LEAST_SILENT_US = 1000 * 1000,
};

struct daemon {
    struct server server;
    struct listener listener;
    struct event_base *events;
    struct worker **workers;
    size_t worker_count;
    struct sweeper *sweeper;
    struct webhook_sender *webhook_sender; /* NULL without webhook-hosts */
    struct merger *merger;
    int64_t next_report_us; /* of a migration or the last merge */
    uint64_t watchdog_us;
    struct buffer address_path;
};

static size_t thread_count_of(const struct settings *settings) {
    if (settings->threads > 0) {
        return settings->threads;
    }
    size_t count = core_count();
    return count < DEFAULT_MOST_THREADS ? count : DEFAULT_MOST_THREADS;
}

static bool open_cluster(struct server *server, struct error *error) {
    if (!server->settings->nats[0]) {
        return membership_check_single(server->store, error);
    }
    server->cluster = cluster_new(server->settings, server->store, error);
    return server->cluster != NULL;
}

/* Each report also asks systemd for more time to start or to stop. */
static bool is_time_to_report(struct daemon *daemon) {
    int64_t now_us = clock_steady_us();
    if (now_us < daemon->next_report_us) {
        return false;
    }
    daemon->next_report_us = now_us + REPORT_INTERVAL_US;
    sd_notifyf(false, "EXTEND_TIMEOUT_USEC=%d", WRITER_MOST_SILENT_US);
    return true;
}

static void report_migration(void *context, double share) {
    struct daemon *daemon = context;
    if (is_time_to_report(daemon)) {
        const char *wait = share < 1 ? "" : ", waiting for an export, check or backup to end";
        log_line(LOG_LEVEL_INFO, "migrating %s: %.0f%%%s", daemon->server.settings->data,
                 100 * share, wait);
        sd_notifyf(false, "STATUS=Migrating the store: %.0f%%%s", 100 * share, wait);
    }
}

static void report_checkpoint(void *daemon, double share) {
    (void)share;
    is_time_to_report(daemon);
}

/* After it the data file is whole by itself, and the next start has nothing to replay. */
static void checkpoint(struct daemon *daemon) {
    struct error error;
    if (!store_check_alive(daemon->server.store, &error)) {
        return;
    }
    if (!store_checkpoint(daemon->server.store, (struct progress){report_checkpoint, daemon},
                          &error)) {
        log_line(LOG_LEVEL_WARNING, "recent writes stay in the log until the next start: %s",
                 error.message);
    }
}

static bool open_resources(struct daemon *daemon, struct error *error) {
    struct server *server = &daemon->server;
    const struct settings *settings = server->settings;
    if (!listener_open(&daemon->listener, settings->listen, error)) {
        /* A second daemon usually clashes on both; the directory is the more telling. */
        if (error->code != ERROR_BAD_PARAMETER) {
            store_check_unused(settings->data, error);
        }
        return false;
    }
    server->access = access_new(settings, daemon->listener.is_local, error);
    if (!server->access || !destination_check_settings(settings, error)) {
        return false;
    }
    server->store = store_open_with(
        settings->data, STORE_WRITE,
        (struct store_options){settings->write_memory_bytes, {report_migration, daemon}}, error);
    if (!server->store || !open_cluster(server, error)) {
        return false;
    }
    daemon->events = event_base_new();
    if (!daemon->events) {
        return FAIL_ERRNO(error, "cannot start an event loop");
    }
    return true;
}

static bool start_workers(struct daemon *daemon, struct error *error) {
    struct server *server = &daemon->server;
    size_t count = server->core_count;
    server->transport = (struct transport){&API_SERVICE, server, server->settings,
                                           .temp_directory = store_directory(server->store)};
    daemon->workers = memory_new(count, sizeof(struct worker *));
    for (; daemon->worker_count < count; daemon->worker_count++) {
        daemon->workers[daemon->worker_count] =
            worker_start(&server->transport, daemon->worker_count, error);
        if (!daemon->workers[daemon->worker_count]) {
            return false;
        }
    }
    return true;
}

static bool start_threads(struct daemon *daemon, struct error *error) {
    struct server *server = &daemon->server;
    size_t count = thread_count_of(server->settings);
    server->core_count = count;
    server->metrics = metrics_new(count);
    server->writer =
        writer_start(server->store, server->metrics, server->settings->max_queued_bytes);
    daemon->merger = merger_start(server->store);
    if (server->cluster) {
        server->waits = cluster_start(server->cluster, server->writer, &server->is_stopping);
    }
    server->query_pool = pool_start("zgeo-query", count + 1, server->store);
    server->bulk_pool = pool_start("zgeo-bulk", BULK_THREADS, server->store);
    server->centres_pool = pool_start("zgeo-centres", CENTRES_THREADS, server->store);
    server->batch_quota = (struct disk_quota){.max_bytes = server->settings->max_batch_bytes,
                                              .jobs = "batch queries",
                                              .setting = "max-batch"};
    server->feed = feed_start(server->store);
    daemon->sweeper = sweeper_start(server);
    if (server->settings->webhook_hosts[0]) {
        daemon->webhook_sender = webhook_sender_start(server, error);
        if (!daemon->webhook_sender) {
            return false;
        }
    }
    return start_workers(daemon, error);
}

/* Each stops only after all that could still hand it work. */
static void stop_threads(struct daemon *daemon) {
    struct server *server = &daemon->server;
    atomic_store(&server->is_stopping, true);
    listener_close(&daemon->listener);
    for (size_t at = 0; at < daemon->worker_count; at++) {
        worker_ask_to_stop(daemon->workers[at]);
    }
    for (size_t at = 0; at < daemon->worker_count; at++) {
        worker_wait(daemon->workers[at]);
    }
    webhook_sender_stop(daemon->webhook_sender);
    sweeper_stop(daemon->sweeper);
    feed_stop(server->feed);
    pool_stop(server->bulk_pool);
    pool_stop(server->centres_pool);
    pool_stop(server->query_pool);
    if (server->cluster) {
        cluster_stop(server->cluster);
    }
    writer_stop(server->writer);
    merger_stop(daemon->merger);
    checkpoint(daemon);
    for (size_t at = 0; at < daemon->worker_count; at++) {
        worker_free(daemon->workers[at]);
    }
    free(daemon->workers);
    metrics_free(server->metrics);
}

static void on_signal(evutil_socket_t number, short what, void *context) {
    (void)what;
    struct daemon *daemon = context;
    struct error error;
    if (number != SIGHUP) {
        event_base_loopbreak(daemon->events);
    } else if (access_reload(daemon->server.access, &error)) {
        log_line(LOG_LEVEL_INFO, "reloaded the tokens");
    } else {
        log_line(LOG_LEVEL_ERROR, "keeping the old tokens: %s", error.message);
    }
}

static void feed_watchdog(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    const struct daemon *daemon = context;
    int64_t oldest_us =
        clock_steady_us() - WORKER_LEAST_SILENT_US - (int64_t)daemon->watchdog_us / 2;
    bool is_alive = writer_silent_us(daemon->server.writer) < WRITER_MOST_SILENT_US;
    for (size_t at = 0; at < daemon->worker_count; at++) {
        is_alive &= atomic_load(&daemon->workers[at]->last_tick_us) >= oldest_us;
    }
    if (is_alive) {
        sd_notify(false, "WATCHDOG=1");
    } else {
        log_line(LOG_LEVEL_WARNING, "a thread is stuck; not feeding the watchdog");
    }
}

/* A store that has broken can only be opened again, which is left to whoever restarts the daemon.
 */
static void stop_if_broken(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    const struct daemon *daemon = context;
    struct error error;
    if (!store_check_alive(daemon->server.store, &error)) {
        event_base_loopbreak(daemon->events);
    }
}

static void announce(struct daemon *daemon) {
    const char *directory = daemon->server.settings->data;
    struct address address = address_of_socket(daemon->listener.sockets[0]);
    buffer_printf(&daemon->address_path, "%s/" DAEMON_ADDRESS_FILE, directory);
    FILE *file = fopen(daemon->address_path.data, "we");
    if (file) {
        fprintf(file, "%s\n", address.text);
        fclose(file);
    }
    log_line(LOG_LEVEL_INFO, "zgeo " ZGEO_VERSION " serves %s on http://%s with %zu threads",
             directory, address.text, daemon->worker_count);
    sd_notifyf(false, "READY=1\nSTATUS=Listening on %s", address.text);
}

static void serve(struct daemon *daemon) {
    static const int SIGNALS[] = {SIGTERM, SIGINT, SIGHUP};
    struct event *signals[COUNT_OF(SIGNALS)];
    for (size_t at = 0; at < COUNT_OF(SIGNALS); at++) {
        signals[at] = evsignal_new(daemon->events, SIGNALS[at], on_signal, daemon);
        event_add(signals[at], NULL);
    }
    struct event *watchdog = event_new(daemon->events, -1, EV_PERSIST, feed_watchdog, daemon);
    if (sd_watchdog_enabled(false, &daemon->watchdog_us) > 0) {
        int64_t period_us = (int64_t)daemon->watchdog_us / 3;
        event_add(watchdog, &(struct timeval){period_us / 1000000, period_us % 1000000});
    }
    struct event *store_check = event_new(daemon->events, -1, EV_PERSIST, stop_if_broken, daemon);
    event_add(store_check, &(struct timeval){.tv_usec = STORE_CHECK_INTERVAL_US});
    listener_start(&daemon->listener, daemon->events, daemon->workers, daemon->worker_count);
    announce(daemon);
    event_base_dispatch(daemon->events);

    sd_notify(false, "STOPPING=1");
    log_line(LOG_LEVEL_INFO, "stopping");
    unlink(daemon->address_path.data);
    event_free(watchdog);
    event_free(store_check);
    for (size_t at = 0; at < COUNT_OF(SIGNALS); at++) {
        event_free(signals[at]); /* a second signal now ends the process at once, which is safe */
    }
    signal(SIGHUP, SIG_IGN);
}

bool daemon_run(const struct settings *settings, struct error *error) {
    struct daemon daemon = {.server.settings = settings};
    signal(SIGPIPE, SIG_IGN);
    bool is_well = open_resources(&daemon, error);
    if (is_well) {
        is_well = start_threads(&daemon, error);
        if (is_well) {
            serve(&daemon);
        }
        stop_threads(&daemon);
        event_base_free(daemon.events);
        is_well &= store_check_alive(daemon.server.store, error);
    }
    listener_close(&daemon.listener);
    cluster_free(daemon.server.cluster);
    store_close(daemon.server.store);
    access_free(daemon.server.access);
    buffer_free(&daemon.address_path);
    return is_well;
}
