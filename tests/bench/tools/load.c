/* The load generator. It sends a script's requests to a server on loopback.
 *
 * It connects, prints "ready", and takes orders on standard input, one a line. "SECONDS REQUESTS"
 * runs until either is reached or an empty line comes, waits for the replies that are due, and
 * prints the run's figures as JSON. Between runs the connections are open and idle, so that the
 * caller can read the server's CPU clock for exactly the counted requests.
 *
 * With --depth, so many lines of HTTP are pipelined in one send, and count as one request.
 *
 * With --follow, each line of that file opens a stream of events, which is read during the runs.
 *
 * Each connection sends its next request when its last is answered. With --rate, requests instead
 * fall due at fixed times, and latency counts from then. Else a server that stalls would be sent
 * nothing meanwhile, and the stall would hardly show among the latencies. */
#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

#include "base/memory.h"
#include "tests/bench/tools/streams.h"

enum { MAX_CONNECTIONS = 1024, REPLY_TIMEOUT_S = 900 };

static const char USAGE[] =
    "usage: load [--rate PER_SECOND] [--first LINE] [--once] [--depth COUNT] [--statement SQL]\n"
    "            [--pattern move|add|scatter --state FILE [--labels FILE] [--batch SIZE]]\n"
    "            [--follow FILE] http|resp|postgres PORT CONNECTIONS SCRIPT";

struct client {
    struct script script;
    double rate; /* 0 for as fast as the server answers */
    struct bench_connection connections[MAX_CONNECTIONS];
    size_t connection_count;
    struct bench_connection *idle[MAX_CONNECTIONS];
    size_t idle_count;
    int poller;
    bool has_streams;
    struct streams streams;
};

struct run {
    int64_t start_ns;
    int64_t end_ns; /* nothing that falls due later is sent */
    size_t most_requests;
    size_t sent;
    struct latencies latencies;
    size_t reply_bytes;
};

static void watch(const struct client *client, int operation, int fd, struct epoll_event event) {
    if (epoll_ctl(client->poller, operation, fd, &event) != 0) {
        die("cannot watch descriptor %d: %s", fd, strerror(errno));
    }
}

static void open_connections(struct client *client, const struct endpoint *endpoint) {
    client->poller = epoll_create1(0);
    watch(client, EPOLL_CTL_ADD, STDIN_FILENO, (struct epoll_event){.events = EPOLLONESHOT});
    for (size_t i = 0; i < client->connection_count; i++) {
        struct bench_connection *connection = &client->connections[i];
        client->script.protocol->open(connection, endpoint);
        watch(client, EPOLL_CTL_ADD, connection->fd,
              (struct epoll_event){.events = EPOLLIN, .data.ptr = connection});
        client->idle[client->idle_count++] = connection;
    }
}

/* Sends what is due. Returns how long an idle connection must wait for its turn, or -1 if there
 * is nothing but replies to wait for. */
static int64_t send_due(struct client *client, struct run *run) {
    while (client->idle_count > 0 && run->sent < run->most_requests &&
           !script_is_used_up(&client->script)) {
        int64_t at_ns = now_ns();
        int64_t due_ns = at_ns;
        if (client->rate > 0) {
            due_ns = run->start_ns + (int64_t)((double)run->sent * 1e9 / client->rate);
        }
        if (due_ns >= run->end_ns) {
            break;
        }
        if (due_ns > at_ns) {
            return due_ns - at_ns;
        }
        struct bench_connection *connection = client->idle[--client->idle_count];
        connection->reply_bytes = 0;
        connection->due_at_ns = due_ns;
        client->script.due_ns = due_ns;
        client->script.protocol->send(connection, script_next(&client->script));
        run->sent++;
    }
    return -1;
}

static void receive(struct client *client, struct run *run, struct bench_connection *connection) {
    if (!client->script.protocol->receive(connection)) {
        return;
    }
    latencies_add(&run->latencies, connection->due_at_ns);
    run->reply_bytes += connection->reply_bytes;
    client->idle[client->idle_count++] = connection;
    send_due(client, run);
}

static void handle_events(struct client *client, struct run *run, int64_t wait_ns) {
    struct timespec timeout = {.tv_sec = REPLY_TIMEOUT_S};
    if (wait_ns >= 0) {
        timeout = (struct timespec){wait_ns / NS_A_SECOND, wait_ns % NS_A_SECOND};
    }
    struct epoll_event events[MAX_CONNECTIONS];
    int ready = epoll_pwait2(client->poller, events, MAX_CONNECTIONS, &timeout, NULL);
    if (ready < 0 && errno != EINTR) {
        die("cannot wait for replies: %s", strerror(errno));
    }
    if (ready == 0 && wait_ns < 0) {
        die("no reply within %d s", REPLY_TIMEOUT_S);
    }
    for (int i = 0; i < ready; i++) {
        if (events[i].data.ptr == &client->streams) {
            streams_read(&client->streams, 0);
        } else if (events[i].data.ptr) {
            receive(client, run, events[i].data.ptr);
        } else if (now_ns() < run->end_ns) {
            run->end_ns = now_ns(); /* The caller has spoken, or is gone. */
        }
    }
}

static void print_stream_figures(struct client *client) {
    enum { QUIET_MS = 500 };
    struct streams *streams = &client->streams;
    while (client->rate > 0 && streams_read(streams, QUIET_MS)) {
    }
    printf(",\"events\":%zu,\"event_p99_us\":%.1f", streams->event_count,
           latencies_percentile_us(&streams->latencies, 99));
    streams->event_count = streams->latencies.count = 0;
}

static void print_figures(struct client *client, struct run *run, int64_t own_cpu_ns) {
    double elapsed_ns = (double)(now_ns() - run->start_ns);
    double count = (double)run->latencies.count;
    if (run->latencies.count == 0) {
        die("the script has too few requests");
    }
    printf("{\"requests\":%zu", run->latencies.count);
    if (client->has_streams) {
        print_stream_figures(client);
    }
    printf(",\"rate\":%.3f,\"p99_us\":%.1f,\"slowest_ms\":%.3f,\"reply_bytes\":%.1f,"
           "\"client_share\":%.3f}\n",
           count * 1e9 / elapsed_ns, latencies_percentile_us(&run->latencies, 99),
           latencies_percentile_us(&run->latencies, 100) / 1e3, (double)run->reply_bytes / count,
           (double)own_cpu_ns / elapsed_ns);
}

static void run_and_print(struct client *client, double seconds, size_t most_requests) {
    watch(client, EPOLL_CTL_MOD, STDIN_FILENO,
          (struct epoll_event){.events = EPOLLIN | EPOLLONESHOT});
    int64_t cpu_before_ns = clock_ns(CLOCK_PROCESS_CPUTIME_ID);
    struct run run = {.start_ns = now_ns(), .most_requests = most_requests};
    run.end_ns = run.start_ns + (int64_t)(seconds * 1e9);
    int64_t wait_ns = send_due(client, &run);
    while (wait_ns >= 0 || run.latencies.count < run.sent) {
        handle_events(client, &run, wait_ns);
        wait_ns = send_due(client, &run);
    }
    print_figures(client, &run, clock_ns(CLOCK_PROCESS_CPUTIME_ID) - cpu_before_ns);
    free(run.latencies.times_ns);
}

static double parse_number(const char *text, double least, double most) {
    char *end = NULL;
    double number = strtod(text, &end);
    if (end == text || *end || !(number >= least && number <= most)) {
        die("expected a number from %g to %g, got '%s'", least, most, text);
    }
    return number;
}

/* Input has no buffer, so that epoll sees a line that comes right after an order. */
static void obey_orders(struct client *client) {
    setvbuf(stdin, NULL, _IONBF, 0);
    setvbuf(stdout, NULL, _IOLBF, 0);
    puts("ready");
    char line[64];
    while (fgets(line, sizeof line, stdin)) {
        char seconds[sizeof line];
        char requests[sizeof line];
        if (sscanf(line, "%63s %63s", seconds, requests) == 2) {
            run_and_print(client, parse_number(seconds, 0, 1e6),
                          (size_t)parse_number(requests, 1, 1e15));
        } else if (line[0] != '\n') {
            die("expected SECONDS REQUESTS, got %s", line);
        }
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

static enum pattern pattern_named(const char *name) {
    static const char *const NAMES[] = {
        [PATTERN_MOVE] = "move", [PATTERN_ADD] = "add", [PATTERN_SCATTER] = "scatter"};
    for (enum pattern pattern = 0; pattern < COUNT_OF(NAMES); pattern++) {
        if (strcmp(NAMES[pattern], name) == 0) {
            return pattern;
        }
    }
    die("%s", USAGE);
}

enum load_flag {
    RATE,
    FIRST,
    ONCE,
    DEPTH,
    STATEMENT,
    PATTERN,
    STATE,
    LABELS,
    BATCH,
    FOLLOW,
    FLAG_COUNT
};

/* Leaves each flag's text in `values`, and returns the other arguments. */
static char **parse_flags(int argc, char **argv, const char *values[FLAG_COUNT]) {
    static const struct option FLAGS[FLAG_COUNT + 1] = {
        {"rate", required_argument, NULL, RATE},
        {"first", required_argument, NULL, FIRST},
        {"once", no_argument, NULL, ONCE},
        {"depth", required_argument, NULL, DEPTH},
        {"statement", required_argument, NULL, STATEMENT},
        {"pattern", required_argument, NULL, PATTERN},
        {"state", required_argument, NULL, STATE},
        {"labels", required_argument, NULL, LABELS},
        {"batch", required_argument, NULL, BATCH},
        {"follow", required_argument, NULL, FOLLOW},
    };
    for (int flag; (flag = getopt_long(argc, argv, "", FLAGS, NULL)) != -1;) {
        if (flag >= FLAG_COUNT) {
            die("%s", USAGE);
        }
        values[flag] = optarg ? optarg : "";
    }
    if (argc - optind != 4 || (values[PATTERN] && !values[STATE])) {
        die("%s", USAGE);
    }
    return argv + optind;
}

static void open_script(struct script *script, const char *path, const char *flags[FLAG_COUNT]) {
    if (flags[PATTERN]) {
        script->traffic = traffic_open(pattern_named(flags[PATTERN]), flags[STATE], flags[LABELS]);
        traffic_set_template(script->traffic, path, (size_t)parse_number(flags[BATCH], 1, 1e9));
        return;
    }
    script->next = (size_t)parse_number(flags[FIRST], 0, 1e15);
    script->plays_once = flags[ONCE] != NULL;
    script_read(script, path);
}

static void open_streams(struct client *client, const char *path, uint16_t port) {
    static struct script requests = {&http_protocol, .plays_once = true, .depth = 1};
    script_read(&requests, path);
    streams_open(&client->streams, &requests, port);
    client->has_streams = true;
    watch(client, EPOLL_CTL_ADD, client->streams.poller,
          (struct epoll_event){.events = EPOLLIN, .data.ptr = &client->streams});
}

int main(int argc, char **argv) {
    enum { PROTOCOL, PORT, CONNECTIONS, SCRIPT };
    const char *flags[FLAG_COUNT] = {
        [RATE] = "0", [FIRST] = "0", [DEPTH] = "1", [STATEMENT] = "", [BATCH] = "1"};
    char **arguments = parse_flags(argc, argv, flags);
    static struct client client;
    client.script.protocol = protocol_named(arguments[PROTOCOL]);
    client.connection_count = (size_t)parse_number(arguments[CONNECTIONS], 1, MAX_CONNECTIONS);
    client.rate = parse_number(flags[RATE], 0, 1e9);
    struct endpoint endpoint = {(uint16_t)parse_number(arguments[PORT], 1, UINT16_MAX),
                                flags[STATEMENT], (size_t)parse_number(flags[DEPTH], 1, 64)};
    if (endpoint.depth > 1 && (client.script.protocol != &http_protocol || flags[PATTERN])) {
        die("--depth is only for a script of HTTP requests");
    }
    client.script.depth = endpoint.depth;

    open_script(&client.script, arguments[SCRIPT], flags);
    open_connections(&client, &endpoint);
    if (flags[FOLLOW]) {
        open_streams(&client, flags[FOLLOW], endpoint.port);
    }
    obey_orders(&client);
    for (size_t i = 0; i < client.connection_count; i++) {
        client.script.protocol->close(&client.connections[i]);
    }
    return 0;
}
