/* Which layers to import. */
#pragma once

#include "proto/import/import.h"
#include "server/cli/gis/layers.h"

/* Sets is_chosen on one layer, or on all folders of KML, and warns of others that hold data. Where
 * there is a real choice and the options do not make it, fails with a list. */
bool layers_choose(struct layers *layers, const struct import_options *options,
                   struct import_report *report, struct error *error);
