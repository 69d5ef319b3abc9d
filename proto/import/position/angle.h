/* One angle as people write it: 48,8584 or −33.87 or 48°51'30.2"N or W 2 17.67. */
#pragma once

#include "base/slice.h"

enum { ANGLE_MAX_BYTES = 128 };

/* Text with typographic signs replaced by ASCII; the degree sign becomes '*'. */
struct ascii_text {
    char text[ANGLE_MAX_BYTES];
    size_t size;
};

/* False if `text` is too long or has a character that belongs in no coordinate. */
bool angle_to_ascii(struct slice text, struct ascii_text *plain);

struct angle {
    struct ascii_text decimal; /* signed, with a decimal point: ready for number_parse */
    char hemisphere;           /* N, S, E, W, or 0 */
};

bool angle_parse(struct slice text, struct angle *angle);
