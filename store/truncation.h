/* LMDB opens a truncated file without complaint, and raises SIGBUS at the first missing page. */
#pragma once

#include <lmdb.h>

#include "base/error.h"

/* Fails if the file lacks a page that is in use. Call before starting threads. */
bool truncation_check(MDB_env *environment, struct error *error);
