/* The attributes of a tile's features: those that zgeo adds, and the names of the properties. */
#pragma once

#include "base/slice.h"

#define ATTRIBUTE_ID "id"
#define ATTRIBUTE_POINT_COUNT "point_count"
#define ATTRIBUTE_OMITTED "properties_omitted"
#define ATTRIBUTE_PREFIX "properties."

/* Whether a property's name needs ATTRIBUTE_PREFIX: it is one of ours, or is what another property
 * becomes with the prefix. The name may be JSON escaped. */
static inline bool attribute_is_taken(struct slice name) {
    while (slice_starts_with(name, SLICE(ATTRIBUTE_PREFIX))) {
        name = slice_after(name, strlen(ATTRIBUTE_PREFIX));
    }
    return slice_equal(name, SLICE(ATTRIBUTE_ID)) ||
           slice_equal(name, SLICE(ATTRIBUTE_POINT_COUNT)) ||
           slice_equal(name, SLICE(ATTRIBUTE_OMITTED));
}
