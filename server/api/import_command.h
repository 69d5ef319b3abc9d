/* The `zgeo import` line that does what an upload asked for, when only the command can. The daemon
 * runs no GDAL, so that no upload can reach its many parsers. */
#pragma once

#include "server/api/exchange.h"

/* Adds it to the message, quoted for a shell. The upload's parameters must have been accepted. */
void import_command_suggest(const struct exchange *exchange, struct error *error);
