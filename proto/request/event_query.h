/* The parameters of a request for events, or for the members of a fence. */
#pragma once

#include "index/fences/event_filter.h"
#include "proto/request/search.h"

enum { EVENT_WAIT_MAX_MS = 3600 * 1000 };

/* Zero it, and set the first member. */
struct event_query {
    bool is_for_members;
    struct event_filter filter;
    bool has_after;
    uint64_t after;
    bool is_resumed; /* by Last-Event-ID, where 0 is a place like any other */
    uint64_t wait_ms;
    bool follows;
    bool is_server_sent;      /* it follows too */
    struct buffer scope;      /* all that a cursor depends on */
    struct buffer for_search; /* the query string of the parameters that a search has too */
};

void event_query_free(struct event_query *query);

/* `search` gets limit, fields, format, pretty and cursor. */
bool event_query_read(struct event_query *query, struct search *search, struct search_input input,
                      struct slice last_event_id, struct error *error);
