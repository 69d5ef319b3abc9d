/* The load generator. It replays a file of requests, one a line, at a server on loopback. Each
 * connection sends its next request when its last is answered.
 *
 * It warms up, prints "ready", waits for a line of input, runs, prints its figures as JSON and
 * waits for another line. In those two pauses the connections are open and idle, so that the
 * caller can read the server's CPU clock for exactly the counted requests. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <time.h>

#include "base/memory.h"
#include "tests/bench/tools/protocol.h"

enum { MAX_CONNECTIONS = 1024, MAX_SECONDS = 3600, REPLY_TIMEOUT_MS = 60 * 1000 };

#define WARM_UP_SECONDS 0.1

static const char USAGE[] = "usage: load http|resp|postgres PORT CONNECTIONS SECONDS "
                            "FILE FIRST_LINE repeat|once [SQL] </dev/null";

/* Encoded beforehand, so that the client is as light as it can be. */
struct script {
    struct buffer bytes;
    size_t *ends;
    size_t count;
    size_t capacity;
    size_t next; /* keeps rising when the script repeats */
    bool repeats;
};

struct client {
    const struct protocol *protocol;
    struct script script;
    struct connection connections[MAX_CONNECTIONS];
    size_t connection_count;
    int poller;
};

struct figures {
    int64_t *latencies_ns;
    size_t count;
    size_t capacity;
    size_t reply_bytes;
    int64_t elapsed_ns;
};

static int64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static void read_script(struct script *script, const char *path, const struct protocol *protocol) {
    FILE *file = fopen(path, "r");
    if (!file) {
        die("cannot open %s: %s", path, strerror(errno));
    }
    char *line = NULL;
    size_t line_capacity = 0;
    while (getline(&line, &line_capacity, file) > 0) {
        protocol->encode((struct slice){line, strcspn(line, "\n")}, &script->bytes);
        script->ends =
            memory_grow(script->ends, &script->capacity, script->count + 1, sizeof(size_t));
        script->ends[script->count++] = script->bytes.size;
    }
    free(line);
    fclose(file);
}

/* False if the script is used up. */
static bool send_next(struct client *client, struct connection *connection) {
    struct script *script = &client->script;
    if (script->count == 0 || (!script->repeats && script->next >= script->count)) {
        return false;
    }
    size_t line = script->next++ % script->count;
    size_t start = line > 0 ? script->ends[line - 1] : 0;
    connection->reply_bytes = 0;
    connection->sent_at_ns = now_ns();
    client->protocol->send(connection,
                           (struct slice){script->bytes.data + start, script->ends[line] - start});
    return true;
}

static void open_connections(struct client *client, const struct endpoint *endpoint) {
    client->poller = epoll_create1(0);
    for (size_t i = 0; i < client->connection_count; i++) {
        struct connection *connection = &client->connections[i];
        client->protocol->open(connection, endpoint);
        struct epoll_event event = {.events = EPOLLIN, .data.ptr = connection};
        if (epoll_ctl(client->poller, EPOLL_CTL_ADD, connection->fd, &event) != 0) {
            die("cannot watch a connection: %s", strerror(errno));
        }
    }
}

static void count_reply(struct figures *figures, const struct connection *connection,
                        int64_t at_ns) {
    figures->latencies_ns =
        memory_grow(figures->latencies_ns, &figures->capacity, figures->count + 1, sizeof(int64_t));
    figures->latencies_ns[figures->count++] = at_ns - connection->sent_at_ns;
    figures->reply_bytes += connection->reply_bytes;
}

/* Sends for `seconds`, then waits for the replies that are still due. */
static struct figures run(struct client *client, double seconds) {
    struct figures figures = {0};
    int64_t start_ns = now_ns();
    int64_t deadline_ns = start_ns + (int64_t)(seconds * 1e9);
    size_t due = 0;
    for (size_t i = 0; i < client->connection_count; i++) {
        due += send_next(client, &client->connections[i]);
    }
    while (due > 0) {
        struct epoll_event events[MAX_CONNECTIONS];
        int ready = epoll_wait(client->poller, events, MAX_CONNECTIONS, REPLY_TIMEOUT_MS);
        if (ready == 0 || (ready < 0 && errno != EINTR)) {
            die("no reply within %d ms", REPLY_TIMEOUT_MS);
        }
        for (int i = 0; i < ready; i++) {
            struct connection *connection = events[i].data.ptr;
            if (!client->protocol->receive(connection)) {
                continue;
            }
            int64_t at_ns = now_ns();
            count_reply(&figures, connection, at_ns);
            if (at_ns >= deadline_ns || !send_next(client, connection)) {
                due--;
            }
        }
    }
    figures.elapsed_ns = now_ns() - start_ns;
    return figures;
}

static int compare_latencies(const void *left, const void *right) {
    int64_t a = *(const int64_t *)left;
    int64_t b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

static void print_figures(struct figures *figures, size_t next_line) {
    if (figures->count == 0) {
        die("the file has too few requests");
    }
    qsort(figures->latencies_ns, figures->count, sizeof(int64_t), compare_latencies);
    int64_t p99_ns = figures->latencies_ns[(figures->count * 99 - 1) / 100];
    double count = (double)figures->count;
    printf("{\"requests\":%zu,\"rate\":%.3f,\"p99_us\":%.1f,\"reply_bytes\":%.1f,"
           "\"next_line\":%zu}\n",
           figures->count, count * 1e9 / (double)figures->elapsed_ns, (double)p99_ns / 1e3,
           (double)figures->reply_bytes / count, next_line);
}

static void wait_for_caller(void) {
    char line[16];
    fflush(stdout);
    if (!fgets(line, sizeof line, stdin) && ferror(stdin)) {
        die("cannot read standard input: %s", strerror(errno));
    }
}

static const struct protocol *protocol_named(const char *name) {
    const struct protocol *const all[] = {&http_protocol, &resp_protocol, &postgres_protocol, NULL};
    for (size_t i = 0; all[i]; i++) {
        if (strcmp(all[i]->name, name) == 0) {
            return all[i];
        }
    }
    die("%s", USAGE);
}

static double parse_number(const char *text, double least, double most) {
    char *end = NULL;
    double number = strtod(text, &end);
    if (end == text || *end || !(number >= least && number <= most)) {
        die("expected a number from %g to %g, got '%s'", least, most, text);
    }
    return number;
}

int main(int argc, char **argv) {
    enum { PROTOCOL = 1, PORT, CONNECTIONS, SECONDS, PATH, FIRST_LINE, MODE, SQL };
    if (argc <= MODE) {
        die("%s", USAGE);
    }
    static struct client client;
    client.protocol = protocol_named(argv[PROTOCOL]);
    client.connection_count = (size_t)parse_number(argv[CONNECTIONS], 1, MAX_CONNECTIONS);
    client.script.next = (size_t)parse_number(argv[FIRST_LINE], 0, 1e15);
    client.script.repeats = strcmp(argv[MODE], "repeat") == 0;
    double seconds = parse_number(argv[SECONDS], 0, MAX_SECONDS);
    struct endpoint endpoint = {(uint16_t)parse_number(argv[PORT], 1, UINT16_MAX),
                                argc > SQL ? argv[SQL] : ""};

    read_script(&client.script, argv[PATH], client.protocol);
    open_connections(&client, &endpoint);
    free(run(&client, WARM_UP_SECONDS).latencies_ns);
    puts("ready");
    wait_for_caller();

    struct figures figures = run(&client, seconds);
    print_figures(&figures, client.script.next);
    free(figures.latencies_ns);
    wait_for_caller();
    for (size_t i = 0; i < client.connection_count; i++) {
        client.protocol->close(&client.connections[i]);
    }
    return 0;
}
