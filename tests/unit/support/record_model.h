/* Random points whose properties strain the index, and random filters on them, with a brute-force
 * answer that shares no code with the product. The fields are:
 *
 *   kind    nearly always "a"; else another string, a number, a literal, or missing
 *   n       numbers of both signs and many sizes, some as strings; now and then an array
 *   day     a date and time, distinct for each point, that rises from south to north
 *   name    one to three words, of few letters
 *   street  likewise, in half of the points
 *   url     too long for a term, and different only at its end; in a few points */
#pragma once

#include "index/text/filter.h"
#include "tests/unit/support/rng.h"
#include "tests/unit/support/sandbox.h"

enum record_field {
    FIELD_KIND,
    FIELD_N,
    FIELD_DAY,
    FIELD_NAME,
    FIELD_STREET,
    FIELD_URL,
    FIELD_COUNT,
};

enum { RECORD_MOST_VALUES = 8, RECORD_MOST_CONDITIONS = 6, RECORD_MOST_ALTERNATIVES = 3 };

struct record_value {
    enum record_field field;
    bool is_string;
    bool is_numeric; /* a number, or a string that compares as one */
    double number;
    char text[128];
};

struct model_record {
    char id[ID_MAX_BYTES + 1];
    bool is_stored;
    struct point point;
    size_t value_count;
    struct record_value values[RECORD_MOST_VALUES];
};

struct record_model {
    struct sandbox sandbox;
    struct rng rng;
    enum distribution distribution;
    struct model_record *records;
    size_t count;
    unsigned next_second;
    bool omits_kind; /* in the points that are made from now on */
};

/* Stores `count` points in one batch. */
void record_model_open(struct record_model *model, uint64_t seed, enum distribution distribution,
                       size_t count);
void record_model_close(struct record_model *model);

/* Adds, moves, deletes, and changes of one value in place. */
void record_model_change(struct record_model *model, size_t change_count);

struct record_filter {
    struct filter filter;
    struct buffer description;
    unsigned word_fields; /* a bit for each; 0 for all */
    size_t count;
    struct record_condition {
        const char *sign; /* NULL for a word, which may end in a star */
        enum record_field field;
        size_t count;
        struct record_value alternatives[RECORD_MOST_ALTERNATIVES];
    } conditions[RECORD_MOST_CONDITIONS];
};

void record_filter_generate(struct record_filter *filter, struct record_model *model);
void record_filter_free(struct record_filter *filter);
bool record_filter_passes(const struct record_filter *filter, const struct model_record *record);
