/* Stages the writes that put and remove fences. */
#pragma once

#include "store/fences/fence_batch.h"
#include "store/write/edit.h"
#include "store/write/write.h"

/* It may refuse the write, before it has changed anything. */
void definitions_stage(const struct edit *points, struct write *write,
                       const struct fence_change *change);

/* For a collection that is being dropped: its fences, webhooks, members and events go too. */
void definitions_stage_drop(const struct edit *points);
