/* Stages changes to the rows of an internal collection. */
#pragma once

#include "store/fences/event_log.h"
#include "store/write/edit.h"

/* Opens the one that belongs to a watched collection. */
bool internal_edit_open(struct edit *edit, const struct edit *beside, struct slice prefix,
                        struct slice collection);

/* The record lasts until the next change. */
bool internal_edit_find(struct edit *edit, struct slice id, struct slice *record);

/* Returns the buffer to append a record to, which the next internal_edit_put stores. */
struct buffer *internal_edit_begin(struct edit *edit);
/* It creates the collection if need be. */
void internal_edit_put(struct edit *edit, struct slice id, uint64_t z);
void internal_edit_delete(struct edit *edit, struct slice id);

/* For a collection of events. */
struct event_head internal_edit_read_head(struct edit *events);
void internal_edit_put_head(struct edit *events, const struct event_head *head);
