/* A small real store, for the targets that query or write what they have parsed. */
#pragma once

#include "proto/request/search.h"
#include "store/write/apply.h"

#define SAMPLE_COLLECTION SLICE("c")
#define SAMPLE_SHAPES SLICE("s")

/* Opened on first use, and never synced to disk. */
struct store *sample_store(void);

/* Undoes every change since it was opened. */
void sample_restore(void);

/* Applies a batch with this payload to the collection. */
bool sample_write(enum batch_kind kind, struct slice payload, struct error *error);
bool sample_write_with(enum batch_kind kind, const struct batch_options *options,
                       struct slice payload, struct error *error);

/* Runs the search and appends its results as the reply would hold them. False if there are none
 * to show, because the store failed, or the search was too long or does not fit the collection. Any
 * `shape` stands for the same one. */
bool sample_search(struct search *search, struct slice name, struct buffer *out);

/* Whether `zgeo check` would pass. */
bool sample_passes_check(void);
