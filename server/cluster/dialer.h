/* Opens connections to the NATS servers that the settings name. It goes through the servers itself,
 * since libnats would neither stop in between nor limit the time of a TLS handshake. */
#pragma once

#include <nats/nats.h>

#include "server/common/settings.h"

/* How long a server may take over a connection or a request. */
enum { NATS_ANSWER_TIMEOUT_MS = 2000 };

struct dialer;

/* Checks the settings and their files, but does not connect. */
struct dialer *dialer_new(const struct settings *settings, struct error *error);
void dialer_free(struct dialer *dialer);

/* Tries each server once, from a random one on. The connection never reconnects by itself. */
natsConnection *dialer_connect(struct dialer *dialer, struct error *error);

/* For any thread. No further server is tried, now or later. */
void dialer_cancel(struct dialer *dialer);

/* Fails with ERROR_UNAVAILABLE, `what` and libnats's reason, unless `status` is NATS_OK. */
bool check_nats_status(natsStatus status, const char *what, struct error *error);
