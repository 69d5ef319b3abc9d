/* Finds a table's separator, its header and where its data starts. */
#pragma once

#include "proto/import/format.h"
#include "proto/import/table/columns.h"
#include "proto/import/table/sample.h"

struct table_layout {
    struct dialect dialect;
    struct table_row header; /* with empty names if the file has none */
    struct key_columns columns;
    bool is_geonames;
    struct utf8_text data;
    uint64_t data_line;

    /* These own the header's cells. */
    struct table_sample *sample;
    struct slice *empty_names;
};

/* Adds notes on what it found. Free the layout whether or not this succeeds. */
bool layout_find(struct import_job *job, struct utf8_text text, enum import_format format,
                 struct table_layout *layout, struct error *error);
void layout_free(struct table_layout *layout);
