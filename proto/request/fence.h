/* The body of a PUT to a fence. Its region and its filter are given as in a query. */
#pragma once

#include "index/fences/fence.h"
#include "proto/request/search.h"

/* A zeroed struct is ready. */
struct fence_request {
    struct fence fence; /* without its name; it borrows from here and from the search */
    struct buffer url;  /* of the webhook; empty for none */
    struct buffer key;  /* its decoded secret; empty if none was given */
    struct warnings warnings;

    unsigned given;
    struct buffer zones;
    struct buffer where;
    struct buffer q;
    struct buffer q_fields;
    struct buffer for_search; /* a JSON object of the members that a query has too */
    struct buffer shape;
    struct buffer text;
};

void fence_request_free(struct fence_request *request);

/* The body is a JSON object, a GeoJSON area, a form, or empty. No message shows the secret. */
bool fence_request_read(struct fence_request *request, struct search *search,
                        struct slice query_string, struct slice body, struct error *error);
