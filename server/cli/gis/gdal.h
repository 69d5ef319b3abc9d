/* Runs GDAL's programs: without a shell, with only the drivers that are named, and without the
 * means to open a socket. They end when this process does. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* The name by which a program reaches `input_file`. No file's own name can be mistaken for an
 * option or a virtual file system in this way, and a nameless file needs no cleaning up. */
#define GDAL_INPUT_NAME "3"
#define GDAL_INPUT_PATH "/dev/fd/" GDAL_INPUT_NAME
#define GDAL_ARCHIVE_PATH "/vsizip/{" GDAL_INPUT_PATH "}/" /* a member's path follows */

/* A zeroed struct is ready for use. */
struct gdal {
    struct buffer drivers; /* those installed, one a line, once they have been asked for */
};

void gdal_free(struct gdal *gdal);

enum { GDAL_MAX_ARGUMENTS = 24, GDAL_MAX_WARNINGS = 10 };

struct gdal_run {
    const char *arguments[GDAL_MAX_ARGUMENTS + 1]; /* the program first */
    const char *input_driver;
    const char *output_driver; /* may be NULL */
    int input_file;
    /* Takes each line of the output, without its '\n'. */
    bool (*take_line)(void *context, struct slice line, struct error *error);
    void *context;
    struct buffer *warnings; /* gets the first few, a line each; may be NULL */
};

/* The text is borrowed. */
void gdal_add_argument(struct gdal_run *run, const char *argument);

/* Fails at the first error that the program reports, even one that it would go on after: it would
 * leave out what it cannot read. Discard the output then. */
bool gdal_run(struct gdal *gdal, const struct gdal_run *run, struct error *error);
