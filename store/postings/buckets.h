/* Groups terms in buckets (index/text/bucket.h), and keeps the buckets' lists up to date. */
#pragma once

#include "base/sort_run.h"
#include "store/postings/upkeep.h"

/* Replaces the stale buckets of the term's family, and makes buckets where there should be some. */
void buckets_renew_family(struct upkeep *upkeep, struct slice term, enum list_mode mode);

/* The same for all families. */
void buckets_renew_all(struct upkeep *upkeep, enum list_mode mode);

/* Passes the changes of terms' lists on to their buckets. Set `upkeep`, and zero the rest. */
struct bucket_patch {
    struct upkeep *upkeep;
    bool has_bucket; /* else no bucket has a term below `end` */
    struct term_text end;
    struct key list;
    struct buffer description;
    struct bucket bucket;
    uint64_t change_count;
    bool is_in_bucket; /* the term in hand */
    uint8_t bin;
    struct sort_run changes;
    struct buffer families; /* a term of each one met, after its size */
    struct term_text family_end;
};

/* Terms come in order, and the upkeep's writer must be between lists. */
void bucket_patch_begin_term(struct bucket_patch *patch, struct slice term);

/* `key` is a Z and an id. A point that loses a term of some bin and keeps another must have that
 * one put again. Applying a change twice is harmless. */
void bucket_patch_add(struct bucket_patch *patch, struct slice key, bool is_put);

/* Renews the families that were met, and frees the patch. Until then, a stale bucket lacks the
 * changes. */
void bucket_patch_end(struct bucket_patch *patch);
