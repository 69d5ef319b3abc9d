/* Streams of zgeo's events, which the load generator reads beside its requests. */
#pragma once

#include "tests/bench/tools/latencies.h"
#include "tests/bench/tools/script.h"

struct streams {
    int poller; /* readable when any stream is */
    size_t event_count;
    /* Of those whose point has the property `due`, from that time on: see <due> in traffic.h. */
    struct latencies latencies;
};

/* Opens one for each request of the script, and waits for its head. */
void streams_open(struct streams *streams, struct script *script, uint16_t port);

/* Reads what has come. False if nothing did within the time. */
bool streams_read(struct streams *streams, int wait_ms);
