/* The columns that become properties or an expiry time: their keys and their types. */
#pragma once

#include "proto/import/table/layout.h"
#include "proto/import/table/types.h"

enum field_role { ROLE_PROPERTY, ROLE_EXPIRES_AT, ROLE_TTL };

struct schema_field {
    size_t column;
    struct buffer key; /* escaped, and unlike any other */
    enum field_role role;
    enum column_type type;
    struct type_evidence evidence;
};

struct schema {
    struct schema_field *fields;
    size_t count;
    enum comma_usage comma_usage;
    struct slice altitude_key;
    struct buffer properties; /* of the last row */
};

void schema_open(struct schema *schema, const struct import_job *job,
                 const struct table_layout *layout);
void schema_free(struct schema *schema);

/* The first pass: shows the schema each row that gives a point, then has it decide. */
void schema_observe(struct schema *schema, const struct import_job *job,
                    const struct table_layout *layout, const struct table_row *row);
void schema_decide(struct schema *schema, struct import_job *job,
                   const struct table_layout *layout);

/* The second pass: sets the properties and the expiry, which last until the next call. */
bool schema_read(struct schema *schema, const struct import_job *job, const struct table_row *row,
                 const struct coordinate_pair *position, struct record_patch *values,
                 struct error *error);
