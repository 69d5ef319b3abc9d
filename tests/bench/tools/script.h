/* The requests that the load generator sends: the lines of a file, or writes that it makes up. */
#pragma once

#include "tests/bench/tools/protocol.h"
#include "tests/bench/tools/traffic.h"

struct script {
    const struct protocol *protocol;
    struct traffic *traffic; /* NULL for the lines of a file */
    bool plays_once;
    size_t depth;   /* lines to a request; a last few that make none are left out */
    size_t next;    /* keeps rising when the script repeats */
    int64_t due_ns; /* of the next write */
    struct buffer bytes;
    size_t *ends;
    size_t count;
    size_t capacity;
};

/* Encodes every line beforehand, so that the client is as light as it can be. */
void script_read(struct script *script, const char *path);

bool script_is_used_up(const struct script *script);

/* What the protocol's `send` takes. It lasts until the next call. */
struct slice script_next(struct script *script);
