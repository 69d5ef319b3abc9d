#include "tests/unit/support/record_model.h"

#include <ctype.h>
#include <stdio.h>

#include "base/memory.h"
#include "tests/unit/suite.h"

static const char *const FIELD_NAMES[FIELD_COUNT] = {"kind", "n", "day", "name", "street", "url"};

static struct record_value any_number(struct rng *rng, enum record_field field) {
    static const char *const FORMS[] = {"%ld", "%ld", "%ld", "%ld.0", "%ld.25", "%lde2", "%lde-3"};
    static const char *const RARE[] = {"1e90", "-1e90", "25e-70", "-25e-70", "3e95", "-0.0"};
    struct record_value value = {field, rng_below(rng, 12) == 0, .is_numeric = true};
    long whole = rng_below(rng, 8) == 0 ? 0 : (long)rng_magnitude(rng, 1, 1e6);
    const char *form = FORMS[rng_below(rng, COUNT_OF(FORMS))];
    int size = snprintf(value.text, sizeof value.text, "%ld", rng_below(rng, 5) ? whole : -whole);
    snprintf(value.text + size, sizeof value.text - (size_t)size, "%s", form + strlen("%ld"));
    if (rng_below(rng, 100) == 0) {
        snprintf(value.text, sizeof value.text, "%s", RARE[rng_below(rng, COUNT_OF(RARE))]);
    } else if (value.is_string && rng_below(rng, 3) == 0) {
        snprintf(value.text, sizeof value.text, "0%ld", whole);
    }
    value.number = strtod(value.text, NULL);
    return value;
}

static struct record_value any_kind(struct rng *rng) {
    static const struct record_value KINDS[] = {
        {FIELD_KIND, true, .text = "b"},    {FIELD_KIND, true, .text = "c"},
        {FIELD_KIND, true, .text = "true"}, {FIELD_KIND, false, .text = "true"},
        {FIELD_KIND, true, .text = "a b"},  {FIELD_KIND, false, .text = "null"},
        {FIELD_KIND, true, true, 12, "12"}, {FIELD_KIND, false, true, 12, "12"},
        {FIELD_KIND, true, true, 12, "012"}};
    if (rng_below(rng, 25) > 0) {
        return (struct record_value){FIELD_KIND, true, .text = "a"};
    }
    return KINDS[rng_below(rng, COUNT_OF(KINDS))];
}

static struct record_value any_words(struct rng *rng, enum record_field field) {
    struct record_value value = {field, .is_string = true};
    char *end = value.text;
    for (int64_t words = rng_between(rng, 1, 3); words > 0; words--) {
        for (int64_t letters = rng_between(rng, 1, 5); letters > 0; letters--) {
            *end++ = "sssaabcdSZ"[rng_below(rng, 10)];
        }
        *end++ = words > 1 ? ' ' : '\0';
    }
    return value;
}

static struct record_value any_value(struct record_model *model, enum record_field field,
                                     struct point point) {
    struct rng *rng = &model->rng;
    struct record_value value = {field, .is_string = true};
    switch (field) {
    case FIELD_KIND:
        return any_kind(rng);
    case FIELD_N:
        return any_number(rng, field);
    case FIELD_DAY:
        snprintf(value.text, sizeof value.text, "%d-01-01T%06u",
                 2000 + point.lat / UNITS_PER_DEGREE, model->next_second++);
        return value;
    case FIELD_URL:
        memset(value.text, 'u', (size_t)rng_between(rng, 72, 75) + (rng_below(rng, 2) ? 20 : 0));
        value.text[strlen(value.text)] = (char)rng_between(rng, 't', 'v');
        return value;
    default:
        return any_words(rng, field);
    }
}

static void generate_values(struct record_model *model, struct model_record *record) {
    static const unsigned PER_MILLE[FIELD_COUNT] = {990, 900, 1000, 1000, 500, 100};
    struct rng *rng = &model->rng;
    record->value_count = 0;
    if (rng_below(rng, 300) == 0) {
        return;
    }
    for (enum record_field field = model->omits_kind; field < FIELD_COUNT; field++) {
        size_t count = rng_below(rng, 1000) < PER_MILLE[field];
        count += count > 0 && field <= FIELD_N && rng_below(rng, 40) == 0;
        for (; count > 0; count--) {
            record->values[record->value_count++] = any_value(model, field, record->point);
        }
    }
}

static void append_properties(struct buffer *out, const struct model_record *record) {
    for (size_t at = 0; at < record->value_count; at++) {
        const struct record_value *value = &record->values[at];
        bool is_second = at > 0 && value[-1].field == value->field;
        bool has_second = at + 1 < record->value_count && value[1].field == value->field;
        const char *quote = value->is_string ? "\"" : "";
        buffer_append_byte(out, at > 0 ? ',' : '{');
        if (!is_second) {
            buffer_printf(out, "\"%s\":%s", FIELD_NAMES[value->field], has_second ? "[" : "");
        }
        buffer_printf(out, "%s%s%s%s", quote, value->text, quote, is_second ? "]" : "");
    }
    buffer_append_text(out, record->value_count > 0 ? "}" : "");
}

static void put(struct write *write, struct model_record *record) {
    struct buffer properties = {0};
    append_properties(&properties, record);
    sandbox_add(write, (struct record){slice_of(record->id), record->point, 0,
                                       .properties = buffer_slice(&properties)});
    buffer_free(&properties);
    record->is_stored = true;
}

static void put_anew(struct record_model *model, struct write *write, struct model_record *record) {
    record->point = rng_point(&model->rng, model->distribution);
    generate_values(model, record);
    put(write, record);
}

void record_model_open(struct record_model *model, uint64_t seed, enum distribution distribution,
                       size_t count) {
    *model = (struct record_model){.rng = rng_seeded(seed),
                                   .distribution = distribution,
                                   .records = memory_new(count, sizeof *model->records),
                                   .count = count};
    sandbox_open(&model->sandbox);
    struct write write = sandbox_write(&model->sandbox, BATCH_PUT, SLICE(""));
    for (size_t at = 0; at < count; at++) {
        struct model_record *record = &model->records[at];
        int width = rng_below(&model->rng, 200) == 0 ? ID_MAX_BYTES : 1;
        snprintf(record->id, sizeof record->id, "%0*zu", width, at);
        put_anew(model, &write, record);
    }
    sandbox_apply(&model->sandbox, &write);
}

void record_model_close(struct record_model *model) {
    sandbox_close(&model->sandbox);
    free(model->records);
}

/* A word more or less leaves the others, which often share its bin. */
static void change_one_value(struct record_model *model, struct model_record *record) {
    struct record_value *value = &record->values[rng_below(&model->rng, record->value_count)];
    char *last_space = strrchr(value->text, ' ');
    if (last_space) {
        *last_space = '\0';
    } else {
        *value = any_value(model, value->field, record->point);
    }
}

void record_model_change(struct record_model *model, size_t change_count) {
    struct rng *rng = &model->rng;
    struct write write = sandbox_write(&model->sandbox, BATCH_PUT, SLICE(""));
    for (size_t at = 0; at < change_count; at++) {
        struct model_record *record = &model->records[rng_below(rng, model->count)];
        if (record->is_stored && record->value_count > 0 && !model->omits_kind &&
            rng_below(rng, 2)) {
            change_one_value(model, record);
            put(&write, record);
        } else {
            put_anew(model, &write, record);
        }
    }
    sandbox_apply(&model->sandbox, &write);
    for (int deletes = 0; deletes < 3; deletes++) {
        struct model_record *record = &model->records[rng_below(rng, model->count)];
        if (record->is_stored) {
            write = sandbox_write(&model->sandbox, BATCH_DELETE, slice_of(record->id));
            sandbox_apply(&model->sandbox, &write);
            record->is_stored = false;
        }
    }
}

/* Filters. */

/* Mostly a value that some point has. A bound is a number whatever type that had, unless it is a
 * code with a zero in front. */
static struct record_value any_operand(struct record_model *model, enum record_field field) {
    const struct model_record *record = &model->records[rng_below(&model->rng, model->count)];
    struct record_value value = any_value(model, field, record->point);
    for (size_t at = 0; at < record->value_count; at++) {
        if (record->values[at].field == field && rng_below(&model->rng, 8) > 0) {
            value = record->values[at];
        }
    }
    value.is_numeric &= value.text[0] != '0' || !isdigit(value.text[1]);
    return value;
}

static struct record_condition *add_condition(struct record_filter *filter, const char *sign,
                                              struct record_value operand) {
    struct record_condition *condition = &filter->conditions[filter->count++];
    *condition = (struct record_condition){sign, operand.field, 1, {operand}};
    return condition;
}

static void add_word(struct record_filter *filter, struct record_model *model) {
    struct rng *rng = &model->rng;
    struct record_value word = any_operand(model, rng_below(rng, 4) ? FIELD_NAME : FIELD_N);
    if (word.field == FIELD_N) {
        snprintf(word.text, sizeof word.text, "%.0f", fmin(fabs(word.number), 1e9));
    }
    size_t size = strcspn(word.text, " ");
    bool is_prefix = rng_below(rng, 3) > 0;
    size = is_prefix ? 1 + rng_below(rng, size) : size;
    snprintf(word.text + size, sizeof word.text - size, "%s", is_prefix ? "*" : "");
    add_condition(filter, NULL, word);
}

static void add_range(struct record_filter *filter, struct record_model *model) {
    struct rng *rng = &model->rng;
    enum record_field field = rng_below(rng, 2) ? FIELD_N : rng_below(rng, FIELD_COUNT);
    struct record_value low = any_operand(model, field);
    struct record_value high = any_operand(model, field);
    if (rng_below(rng, 2) && low.is_numeric) {
        high = low;
        snprintf(high.text, sizeof high.text, "%.0f", fmin(fabs(low.number), 1e9) * 1.2);
        high.number = strtod(high.text, NULL);
    } else if (rng_below(rng, 2) && !low.is_numeric) {
        high = low;
        snprintf(high.text + 1 + rng_below(rng, strlen(high.text)), 2, "~");
    }
    uint32_t sides = 1 + rng_below(rng, 4);
    if (sides != 1) {
        add_condition(filter, rng_below(rng, 2) ? ">" : ">=", low);
    }
    if (sides != 2) {
        add_condition(filter, rng_below(rng, 2) ? "<" : "<=", high);
    }
}

static void add_values(struct record_filter *filter, struct record_model *model) {
    struct rng *rng = &model->rng;
    enum record_field field = rng_below(rng, 2) ? FIELD_KIND : rng_below(rng, FIELD_COUNT);
    struct record_condition *condition =
        add_condition(filter, rng_below(rng, 3) ? "!=" : "=", any_operand(model, field));
    while (condition->count < RECORD_MOST_ALTERNATIVES && rng_below(rng, 2)) {
        struct record_value value = any_operand(model, field);
        for (int tries = 0; tries < 50 && strcmp(value.text, "a") == 0; tries++) {
            value = any_operand(model, field);
        }
        condition->alternatives[condition->count++] = value;
    }
}

static void compile(struct record_filter *filter, const struct record_condition *condition) {
    struct buffer text = {0};
    struct error error;
    if (condition->sign) {
        buffer_printf(&text, "%s%s", FIELD_NAMES[condition->field], condition->sign);
    }
    for (size_t at = 0; at < condition->count; at++) {
        buffer_printf(&text, "%s%s", at > 0 ? "|" : "", condition->alternatives[at].text);
    }
    bool is_added = (condition->sign ? filter_add_comparison : filter_add_words)(
        &filter->filter, buffer_slice(&text), &error);
    EXPECT(is_added, "%s", error.message);
    buffer_printf(&filter->description, " [%s]", buffer_text(&text));
    buffer_free(&text);
}

static void narrow_words(struct record_filter *filter, struct rng *rng) {
    struct buffer *names = &filter->filter.word_fields;
    filter->word_fields = (unsigned)rng_between(rng, 1, (1 << FIELD_COUNT) - 1);
    for (enum record_field field = 0; field < FIELD_COUNT; field++) {
        if (filter->word_fields >> field & 1) {
            buffer_printf(names, "%c\"%s\"", names->size > 0 ? ',' : '[', FIELD_NAMES[field]);
        }
    }
    buffer_append_byte(names, ']');
    buffer_printf(&filter->description, " in %s", buffer_text(names));
}

void record_filter_generate(struct record_filter *filter, struct record_model *model) {
    static void (*const ADDERS[])(struct record_filter *,
                                  struct record_model *) = {add_word, add_range, add_values};
    struct rng *rng = &model->rng;
    *filter = (struct record_filter){0};
    do {
        ADDERS[rng_below(rng, COUNT_OF(ADDERS))](filter, model);
    } while (filter->count + 2 <= RECORD_MOST_CONDITIONS && rng_below(rng, 2));
    for (size_t at = 0; at < filter->count; at++) {
        compile(filter, &filter->conditions[at]);
    }
    if (rng_below(rng, 3) == 0) {
        narrow_words(filter, rng);
    }
    buffer_text(&filter->description);
}

void record_filter_free(struct record_filter *filter) {
    filter_free(&filter->filter);
    buffer_free(&filter->description);
}

static bool has_word(const struct record_value *value, const char *wanted) {
    char digits[sizeof value->text];
    const char *text = value->text;
    if (!value->is_string) {
        if (!value->is_numeric || value->number != floor(value->number)) {
            return false;
        }
        bool is_huge = fabs(value->number) > 1e15; /* a digit and zeros, which a double blurs */
        snprintf(digits, sizeof digits, is_huge ? "%.0f000000000000000" : "%.0f",
                 is_huge ? (double)(text[text[0] == '-'] - '0') : fabs(value->number));
        text = digits;
    }
    size_t size = strcspn(wanted, "*");
    for (const char *at = text; *at; at++) {
        if ((at == text || !isalnum(at[-1])) && strncasecmp(at, wanted, size) == 0 &&
            (wanted[size] == '*' || !isalnum(at[size]))) {
            return true;
        }
    }
    return false;
}

static bool compares(const struct record_value *value, const char *sign,
                     const struct record_value *operand) {
    bool is_equality = sign[0] == '=' || sign[0] == '!';
    bool as_numbers = operand->is_numeric && !(is_equality && value->is_string);
    if (as_numbers ? !value->is_numeric
                   : !value->is_string && (value->is_numeric || !is_equality)) {
        return false;
    }
    int order = as_numbers ? (value->number > operand->number) - (value->number < operand->number)
                           : strcmp(value->text, operand->text);
    return order == 0 ? strchr(sign, '=') != NULL : sign[0] == (order < 0 ? '<' : '>');
}

static bool holds(const struct record_filter *filter, const struct record_condition *condition,
                  const struct model_record *record) {
    bool is_met = false;
    for (size_t at = 0; at < record->value_count && !is_met; at++) {
        const struct record_value *value = &record->values[at];
        if (!condition->sign &&
            (filter->word_fields == 0 || filter->word_fields >> value->field & 1)) {
            is_met = has_word(value, condition->alternatives[0].text);
        }
        for (size_t which = 0;
             condition->sign && value->field == condition->field && which < condition->count;
             which++) {
            is_met |= compares(value, condition->sign, &condition->alternatives[which]);
        }
    }
    return is_met != (condition->sign && condition->sign[0] == '!');
}

bool record_filter_passes(const struct record_filter *filter, const struct model_record *record) {
    for (size_t at = 0; at < filter->count; at++) {
        if (!holds(filter, &filter->conditions[at], record)) {
            return false;
        }
    }
    return record->is_stored;
}
