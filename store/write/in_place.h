/* Applies a batch point by point, inside a transaction that other batches may share. */
#pragma once

#include "store/write/apply.h"
#include "store/write/edit.h"

/* False if the data refuses the batch; it then has changed nothing, and write->error says why. */
bool in_place_apply(struct edit *edit, struct write *write);
