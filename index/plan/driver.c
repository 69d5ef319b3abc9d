#include "index/plan/driver.h"

#include "base/json_view.h"
#include "index/text/fold.h"

struct choosing {
    struct driver *driver;
    struct scan *scan;
    const struct condition *condition;
    uint64_t posting_count; /* of the candidate */
    size_t most_terms;
};

void driver_free(struct driver *driver) {
    terms_free(&driver->terms);
    terms_free(&driver->candidate);
}

static bool find_term(struct choosing *choosing, struct slice from, struct slice *term,
                      uint64_t *posting_count) {
    struct source *source = choosing->scan->source;
    choosing->scan->work += FETCH_WORK;
    return source->find_term(source, from, term, posting_count);
}

/* Counts the postings of the candidate's last term, and drops the term if it has none. */
static void count_last_term(struct choosing *choosing) {
    struct terms *candidate = &choosing->driver->candidate;
    struct slice wanted = term_slice(&candidate->items[candidate->count - 1]);
    struct slice term;
    uint64_t posting_count;
    if (find_term(choosing, wanted, &term, &posting_count) && slice_equal(term, wanted)) {
        choosing->posting_count += posting_count;
    } else {
        candidate->count--;
    }
}

static bool can_win(const struct choosing *choosing) {
    return !choosing->driver->is_found || choosing->posting_count < choosing->driver->posting_count;
}

/* Keeps the candidate if it is the best so far, and starts the next. */
static void propose(struct choosing *choosing, bool is_complete, bool is_exact) {
    struct driver *driver = choosing->driver;
    if (is_complete && can_win(choosing)) {
        struct terms former = driver->terms;
        driver->terms = driver->candidate;
        driver->candidate = former;
        driver->is_found = true;
        driver->posting_count = choosing->posting_count;
        driver->is_exact = is_exact && choosing->scan->query->filter->count == 1;
        driver->condition = choosing->condition;
    }
    driver->candidate.count = 0;
    choosing->posting_count = 0;
}

static void try_term(struct choosing *choosing, struct slice term, bool is_exact) {
    terms_add(&choosing->driver->candidate, term);
    count_last_term(choosing);
    propose(choosing, true, is_exact);
}

static void try_prefix(struct choosing *choosing, struct slice word) {
    struct terms *candidate = &choosing->driver->candidate;
    struct slice prefix = slice_head(word, TERM_WORD_MAX_BYTES);
    char successor[TERM_MAX_BYTES + 1];
    struct slice term;
    uint64_t posting_count;
    bool is_complete = true;
    for (struct slice from = prefix; can_win(choosing) &&
                                     find_term(choosing, from, &term, &posting_count) &&
                                     slice_starts_with(term, prefix);) {
        if (candidate->count == choosing->most_terms) {
            choosing->driver->gave_up_on_prefix = true;
            is_complete = false;
            break;
        }
        terms_add(candidate, term);
        choosing->posting_count += posting_count;
        memcpy(successor, term.data, term.size);
        successor[term.size] = 2; /* the least byte that a term can hold */
        from = (struct slice){successor, term.size + 1};
    }
    propose(choosing, is_complete, word.size == prefix.size);
}

static void try_run(struct choosing *choosing, struct slice run) {
    if (fold_character_size(run) == run.size) {
        try_prefix(choosing, run);
        return;
    }
    for (struct slice rest = run; fold_character_size(rest) < rest.size;
         rest = slice_after(rest, fold_character_size(rest))) {
        struct slice pair = term_of_run(rest);
        try_term(choosing, pair, pair.size == run.size);
    }
}

static void try_values(struct choosing *choosing, const struct filter *filter) {
    const struct condition *condition = choosing->condition;
    struct terms *candidate = &choosing->driver->candidate;
    struct slice field = filter_text(filter, condition->subject);
    bool is_exact = true;
    for (size_t at = 0; at < condition->value_count; at++) {
        const struct filter_value *value = &filter->values[condition->first_value + at];
        struct slice text = filter_text(filter, value->text);
        struct slice number = filter_text(filter, value->number);
        is_exact &= terms_add_value(candidate, field, text);
        count_last_term(choosing);
        if (number.size > 0 && !slice_equal(number, text)) {
            /* 1.50 matches the number 1.5 but not the string "1.5", which shares its term. */
            is_exact = false;
            terms_add_value(candidate, field, number);
            count_last_term(choosing);
        }
    }
    propose(choosing, true, is_exact);
}

static void try_condition(struct choosing *choosing, const struct filter *filter) {
    const struct condition *condition = choosing->condition;
    if (condition->test == TEST_WORD) {
        struct slice word = filter_word(filter, condition);
        try_term(choosing, slice_head(word, TERM_WORD_MAX_BYTES), word.size < TERM_WORD_MAX_BYTES);
    } else if (condition->test == TEST_PREFIX) {
        try_prefix(choosing, filter_word(filter, condition));
    } else if (condition->test == TEST_RUN) {
        try_run(choosing, filter_word(filter, condition));
    } else if (condition->test == TEST_EQUAL &&
               fields_include(choosing->scan->source->indexed_fields,
                              filter_text(filter, condition->subject))) {
        try_values(choosing, filter);
    }
}

void driver_choose(struct driver *driver, struct scan *scan, size_t most_terms) {
    const struct filter *filter = scan->query->filter;
    struct choosing choosing = {.driver = driver, .scan = scan, .most_terms = most_terms};
    driver->is_found = false;
    driver->gave_up_on_prefix = false;
    for (size_t at = 0; at < filter->count; at++) {
        choosing.condition = &filter->conditions[at];
        try_condition(&choosing, filter);
    }
}

void driver_describe(const struct driver *driver, const struct filter *filter, struct buffer *out) {
    const struct condition *condition = driver->condition;
    if (condition_is_on_words(condition)) {
        buffer_append(out, filter_word(filter, condition));
        buffer_append_text(out, condition->test == TEST_PREFIX ? "*" : "");
        return;
    }
    json_view_unescape(out, filter_text(filter, condition->subject));
    for (size_t at = 0; at < condition->value_count; at++) {
        buffer_append_byte(out, at == 0 ? '=' : '|');
        json_view_unescape(out,
                           filter_text(filter, filter->values[condition->first_value + at].text));
    }
}
