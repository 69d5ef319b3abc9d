/* Every match of a query, for answers that depend on all of them. */
#pragma once

#include "index/plan/scan.h"

/* Shows the visitor each match once, with its properties, in no stated order. With `ids` the points
 * are looked up; otherwise the region is walked. */
void matches_visit(struct scan *scan, const struct match_visitor *visitor);

/* The stored point with this id, expired or not, at the budget's cost. False if there is none, or
 * the scan is over. */
bool matches_look_up(struct scan *scan, struct slice id, struct row *row);
