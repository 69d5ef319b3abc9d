/* Files in a data directory, made so that a crash leaves them whole or absent. */
#pragma once

#include <sys/types.h>

#include "base/error.h"

/* The name under which a data file is written before it counts. */
#define PARTIAL_FILE_NAME "data.mdb.partial"

/* Returns a descriptor of the directory, or -1. With `is_for_writing` it creates the directory and
 * its parents, and locks it; ERROR_UNAVAILABLE means that another process has the lock. */
int directory_open(const char *path, bool is_for_writing, struct error *error);

bool directory_has(int directory, const char *name);

/* Gives a file its disk blocks in advance, and creates it if need be. Without them, writing to it
 * through a map raises SIGBUS on a full disk. It fails only for lack of room. */
bool directory_reserve(int directory, const char *name, off_t bytes, struct error *error);

/* Gives the partial file, which must be on disk, the data file's name. */
bool directory_publish_partial(int directory, struct error *error);
