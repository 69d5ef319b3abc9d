#include "base/spelling.h"

static int folded(char byte) {
    if (byte >= 'A' && byte <= 'Z') {
        return byte - 'A' + 'a';
    }
    return byte == '-' ? '_' : byte;
}

/* Whether `edits` edits suffice (the restricted Damerau-Levenshtein distance). A common start costs
 * nothing, and at the first difference there are four edits to try. With at most two edits that is
 * 16 short comparisons, and needs no table. */
static bool is_within(struct slice a, struct slice b, size_t edits) {
    while (a.size > 0 && b.size > 0 && folded(a.data[0]) == folded(b.data[0])) {
        a = slice_after(a, 1);
        b = slice_after(b, 1);
    }
    if (a.size == 0 || b.size == 0) {
        return a.size + b.size <= edits;
    }
    if (edits == 0) {
        return false;
    }
    bool is_swap = a.size > 1 && b.size > 1 && folded(a.data[0]) == folded(b.data[1]) &&
                   folded(a.data[1]) == folded(b.data[0]);
    return is_within(slice_after(a, 1), b, edits - 1) ||
           is_within(a, slice_after(b, 1), edits - 1) ||
           is_within(slice_after(a, 1), slice_after(b, 1), edits - 1) ||
           (is_swap && is_within(slice_after(a, 2), slice_after(b, 2), edits - 1));
}

void suggestion_offer(struct suggestion *suggestion, const char *name) {
    struct slice known = slice_of(name);
    size_t max_edits = known.size >= 6 ? 2 : known.size >= 3;
    for (size_t edits = 0; edits <= max_edits; edits++) {
        bool is_better = !suggestion->name || edits < suggestion->distance;
        if (is_better && is_within(suggestion->typed, known, edits)) {
            suggestion->name = name;
            suggestion->distance = edits;
        }
    }
}
