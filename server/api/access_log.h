/* Counts an answered request in the metrics, and writes its line of the access log. */
#pragma once

#include "server/api/exchange.h"

void record_exchange(const struct exchange *exchange, size_t shard, int socket, int64_t now_us);
