/* Numbers and coordinates as text, both ways. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "index/point.h"

/* A finite decimal number with an optional sign and exponent, and nothing else. */
bool number_parse(struct slice text, double *value);

/* Digits only, without overflow. */
bool number_parse_unsigned(struct slice text, uint64_t *value);

enum axis { AXIS_LAT, AXIS_LON };

/* Reads decimal degrees, rounded to units with halves away from zero. A failure is
 * ERROR_BAD_PARAMETER; its message starts with `name` and quotes the value. */
bool number_parse_degrees(struct slice text, enum axis axis, const char *name, int32_t *units,
                          struct error *error);

/* Twenty turns each way: more than the widest screen shows of a map that repeats. */
enum { UNWRAPPED_LON_MAX_DEGREES = 7200 };

/* The same for a longitude that may run past 180. */
bool number_parse_unwrapped_lon(struct slice text, const char *name, int64_t *units,
                                struct error *error);

/* A distance of 0 or more, in metres or with a unit. It fails as number_parse_degrees does. */
bool number_parse_metres(struct slice text, const char *name, double *metres, struct error *error);

/* A time in seconds, or with one of the units ms, s, m, h and d. */
bool number_parse_duration(struct slice text, uint64_t *time_ms);
/* A size in bytes, or with a unit such as KB or KiB. */
bool number_parse_size(struct slice text, uint64_t *bytes);

/* Appends degrees with at most seven decimals and no trailing zeros. */
void number_append_degrees(struct buffer *out, int64_t units);

/* Appends metres, below 1e12, with at most three decimals and no trailing zeros. */
void number_append_metres(struct buffer *out, double metres);

/* The same two, straight into memory with room for NUMBER_ROOM_BYTES. They return the end. */
enum { NUMBER_ROOM_BYTES = 24 };
char *number_write_degrees(char *text, int64_t units);
char *number_write_metres(char *text, double metres);
