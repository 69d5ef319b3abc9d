/* What may name a collection, a fence or a point. The store refuses a write that breaks these
 * rules, however it came; routes and commands ask earlier only to fail sooner. A failure is
 * ERROR_BAD_PARAMETER.
 */
#pragma once

#include "base/error.h"
#include "base/slice.h"

bool collection_name_check(struct slice name, struct error *error);
bool fence_name_check(struct slice name, struct error *error);
bool point_id_check(struct slice id, struct error *error);
