/* How webhooks are doing. It is read from the store, so every node of a cluster can tell. Both
 * functions take the snapshot's source. */
#pragma once

#include "server/core/server.h"
#include "store/snapshot.h"

/* Appends ,"webhook":{...},"delivery":{...} if the fence has one. The secret is left out. */
void webhook_append_members(struct buffer *out, const struct server *server,
                            struct snapshot *snapshot, struct slice collection, struct slice fence);

/* False if there are more than `most` webhooks. */
bool webhook_append_metrics(struct buffer *out, const struct server *server,
                            struct snapshot *snapshot, size_t most);
