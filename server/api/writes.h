/* The reply to a write of points. */
#pragma once

#include "server/api/exchange.h"

/* The counts of exchange->write, with the warnings and notes of exchange->report; or its error. */
enum step answer_with_counts(struct exchange *exchange, bool is_dry_run);

/* The same, to resume with after exchange_commit. */
handler answer_written;
