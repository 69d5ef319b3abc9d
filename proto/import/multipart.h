/* multipart/form-data (RFC 7578), as sent by curl -F and by browsers: at most one file, and fields.
 * Memory is bounded whatever the file's size. */
#pragma once

#include "base/spool.h"

/* For the names and values of all fields together. */
enum { MULTIPART_FIELDS_MAX_BYTES = 64 * 1024 };

/* Zero it, and start `file` as an empty spool. */
struct multipart {
    bool has_file;
    struct spool file;     /* the part that has a filename, or is named "file" */
    struct buffer charset; /* that the file declares, if any */
    struct buffer fields;  /* the other parts, as a query string */
};

/* A parameter of a header such as Content-Type, without its quotes. `data` is NULL if it is absent.
 */
struct slice header_parameter(struct slice header, const char *name);

/* Empty unless the media type is multipart/form-data. */
struct slice multipart_boundary(struct slice content_type);

/* Free the result whether or not this succeeds. */
bool multipart_read(const struct spool *body, struct slice boundary, struct multipart *multipart,
                    struct error *error);
void multipart_free(struct multipart *multipart);
