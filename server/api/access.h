/* Who may do what: tokens, and the checks that keep other sites' pages away from an open daemon. */
#pragma once

#include "server/common/settings.h"
#include "server/http/reply.h"

enum right { RIGHT_NONE, RIGHT_READ, RIGHT_WRITE };

struct access;

/* `is_local` says that no other machine can connect. Refuses to leave writes open to others,
 * unless the settings allow it. The settings must outlive it. */
struct access *access_new(const struct settings *settings, bool is_local, struct error *error);
void access_free(struct access *access);

/* Reads the token files again. If either is bad, the old tokens stay. Safe beside access_check. */
bool access_reload(struct access *access, struct error *error);

/* Whether the request has the right. It adds CORS headers to the reply in either case. */
bool access_check(struct access *access, const struct request *request, enum right right,
                  struct reply *reply, struct error *error);
