/* The URL of a batch query holds two sets of parameters: the options for reading its file, which
 * are those of an upload, and the parameters of the query that each centre is asked. */
#pragma once

#include "proto/import/import.h"
#include "proto/request/search.h"

/* A zeroed struct is ready. */
struct batch_parameters {
    struct import_options import;
    struct search_input search; /* for search_read, by any number of threads */
    struct buffer text;         /* what the slices of both point into */
    struct buffer query_string;
    struct buffer option_names;
};

/* Checks the file's options, and leaves the rest to search_read. Nothing is borrowed. */
bool batch_parameters_read(struct batch_parameters *parameters, const struct search_input *input,
                           struct error *error);
void batch_parameters_free(struct batch_parameters *parameters);
