/* Counts an answered request in the metrics, and writes its line of the access log. */
#pragma once

#include "server/api/exchange.h"

void accounting_record(const struct exchange *exchange, const struct call_report *report);
