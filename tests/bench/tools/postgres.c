/* PostgreSQL through libpq: one prepared statement, and binary results, which cost it least. */
#include <libpq-fe.h>
#include <stdio.h>

#include "tests/bench/tools/protocol.h"

enum { MAX_PARAMETERS = 8, BINARY_RESULTS = 1 };

static const char STATEMENT_NAME[] = "bench";

static void postgres_encode(struct slice line, struct buffer *out) {
    while (line.size > 0) {
        buffer_append(out, slice_cut(&line, '\t'));
        buffer_append_byte(out, '\0');
    }
}

static void postgres_open(struct bench_connection *connection, const struct endpoint *endpoint) {
    char settings[128];
    snprintf(settings, sizeof settings,
             "hostaddr=127.0.0.1 port=%u user=bench dbname=postgres sslmode=disable",
             endpoint->port);
    PGconn *server = PQconnectdb(settings);
    PGresult *prepared = PQprepare(server, STATEMENT_NAME, endpoint->statement, 0, NULL);
    if (PQresultStatus(prepared) != PGRES_COMMAND_OK) {
        die("cannot prepare the statement: %s", PQerrorMessage(server));
    }
    PQclear(prepared);
    connection->state = server;
    connection->fd = PQsocket(server);
}

static void postgres_send(struct bench_connection *connection, struct slice request) {
    const char *parameters[MAX_PARAMETERS] = {0};
    int count = 0;
    while (request.size > 0 && count < MAX_PARAMETERS) {
        parameters[count++] = slice_cut(&request, '\0').data;
    }
    if (!PQsendQueryPrepared(connection->state, STATEMENT_NAME, count, parameters, NULL, NULL,
                             BINARY_RESULTS)) {
        die("cannot send: %s", PQerrorMessage(connection->state));
    }
}

/* libpq hides the framing, so this is the size of the values alone. */
static size_t value_bytes(const PGresult *result) {
    size_t bytes = 0;
    for (int row = 0; row < PQntuples(result); row++) {
        for (int column = 0; column < PQnfields(result); column++) {
            bytes += (size_t)PQgetlength(result, row, column);
        }
    }
    return bytes;
}

static bool postgres_receive(struct bench_connection *connection) {
    PGconn *server = connection->state;
    if (!PQconsumeInput(server)) {
        die("cannot receive: %s", PQerrorMessage(server));
    }
    while (!PQisBusy(server)) {
        PGresult *result = PQgetResult(server);
        if (!result) {
            return true;
        }
        ExecStatusType status = PQresultStatus(result);
        if (status != PGRES_TUPLES_OK && status != PGRES_COMMAND_OK) {
            die("error reply: %s", PQresultErrorMessage(result));
        }
        connection->reply_bytes += value_bytes(result);
        PQclear(result);
    }
    return false;
}

static void postgres_close(struct bench_connection *connection) {
    PQfinish(connection->state);
}

const struct protocol postgres_protocol = {
    "postgres", postgres_encode, postgres_open, postgres_send, postgres_receive, postgres_close,
};
