/* Finds the header among the first rows of a table, below any titles and comments. */
#pragma once

#include "proto/import/table/columns.h"
#include "proto/import/table/sample.h"

struct header_search {
    enum column_search result;
    struct error error; /* unless the columns were found */
    struct key_columns columns;
    size_t header;     /* an index into the sample; unused without a header */
    size_t first_data; /* likewise */
    size_t width;
    size_t fitting_rows; /* with coordinates in their columns */
    size_t uniform_rows; /* with the usual width */
};

/* The sample has at least one row. */
void header_search(const struct import_job *job, const struct table_sample *sample,
                   struct header_search *search);

/* Whether one separator's search went better than another's. */
bool header_search_is_better(const struct header_search *search, const struct header_search *other);
