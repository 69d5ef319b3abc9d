/* What the name of a column or a JSON key says about its content. Case, accents, spaces and
 * punctuation do not matter. */
#pragma once

#include "proto/import/job.h"
#include "proto/number.h"

/* How surely a name means an axis. A larger rank beats a smaller one. */
enum name_rank {
    RANK_NONE,
    RANK_AMBIGUOUS, /* Breite, which also means width */
    RANK_XY,        /* y, POINT_Y, northing */
    RANK_AFFIXED,   /* stop_lat */
    RANK_QUALIFIED, /* latitude_deg, decimalLatitude */
    RANK_EXACT,     /* lat, latitude, 緯度 */
};

enum name_rank name_rank_of(struct slice name, enum axis axis);

struct axis_choice {
    enum name_rank rank; /* RANK_NONE if no two names make a pair */
    size_t index[2];     /* by axis */
};

/* Finds the likeliest pair of latitude and longitude. Fails, listing them, if several are equally
 * likely; `choice` then holds the first. */
bool names_choose_axes(const struct import_job *job, const struct slice *names, size_t count,
                       struct axis_choice *choice, struct error *error);

/* Whether a name suggests both coordinates in one value. */
enum pair_name {
    PAIR_NAME_NONE,
    PAIR_NAME_UNORDERED, /* location, coordinates, geometry */
    PAIR_NAME_LAT_FIRST,
    PAIR_NAME_LON_FIRST,
};

enum pair_name name_as_pair(struct slice name);

/* Whether `text` is exactly one of `words`, which are parted by spaces. */
bool word_is_listed(struct slice text, const char *words);

/* Whether the name, such as Site_Easting, is of an axis of some map projection. */
bool name_is_projected(struct slice name, enum axis axis);

/* Only names that cannot mean anything else: stop_id may well repeat from row to row. */
bool name_is_id(struct slice name);

/* Whether two names differ only in case, accents, spaces and punctuation. */
bool names_are_alike(struct slice a, struct slice b);
