/* Where webhooks may go. */
#pragma once

#include "server/common/settings.h"

/* Checks the settings of webhooks, so that a slip in one stops the start. */
bool destination_check_settings(const struct settings *settings, struct error *error);

/* Whether the URL is one of HTTP or HTTPS, on a host in webhook-hosts. It is parsed by libcurl, so
 * the host that is checked is the one that gets the request. Errors do not show the path. */
bool destination_check(const struct settings *settings, struct slice url, struct error *error);
