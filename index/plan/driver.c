/* A filter is a conjunction, so the postings of any one condition hold all its matches. Each
 * condition is turned into a candidate, the terms whose postings together hold every point that
 * meets it, and the candidate with the fewest postings wins. Intersecting the postings of all
 * conditions would cost the longest list; checking the other conditions on each row costs the
 * shortest.
 *
 * A candidate may hold too much, as when a long word was cut, but never too little: a prefix with
 * too many words is dropped whole. Only if it holds exactly the filter's matches can rows be
 * accepted without being fetched. */
#include "index/plan/driver.h"

#include <assert.h>

#include "base/json_view.h"
#include "index/text/fold.h"
#include "index/text/match.h"

struct driver_selection {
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

static bool find_term(struct driver_selection *selection, struct slice from, struct slice *term,
                      uint64_t *posting_count) {
    struct source *source = selection->scan->source;
    if (!scan_spend(selection->scan, FETCH_WORK)) {
        return false;
    }
    return source->find_term(source, from, term, posting_count);
}

/* Counts the postings of the candidate's last term, and drops the term if it has none. */
static void count_last_term(struct driver_selection *selection) {
    struct terms *candidate = &selection->driver->candidate;
    assert(candidate->count > 0);
    struct slice wanted = term_slice(&candidate->items[candidate->count - 1]);
    struct slice term;
    uint64_t posting_count;
    if (find_term(selection, wanted, &term, &posting_count) && slice_equal(term, wanted)) {
        selection->posting_count += posting_count;
    } else {
        candidate->count--;
    }
}

static bool is_smallest_so_far(const struct driver_selection *selection) {
    return !selection->driver->is_found ||
           selection->posting_count < selection->driver->posting_count;
}

/* Keeps the candidate if it is the best so far, and starts the next. */
static void propose(struct driver_selection *selection, bool is_complete, bool is_exact) {
    struct driver *driver = selection->driver;
    if (is_complete && is_smallest_so_far(selection)) {
        struct terms previous = driver->terms;
        driver->terms = driver->candidate;
        driver->candidate = previous;
        driver->is_found = true;
        driver->posting_count = selection->posting_count;
        driver->is_exact = is_exact && selection->scan->query->filter->count == 1;
        driver->condition = selection->condition;
    }
    driver->candidate.count = 0;
    selection->posting_count = 0;
}

static void try_term(struct driver_selection *selection, struct slice term, bool is_exact) {
    terms_add(&selection->driver->candidate, term);
    count_last_term(selection);
    propose(selection, true, is_exact);
}

static void try_prefix(struct driver_selection *selection, struct slice word) {
    struct terms *candidate = &selection->driver->candidate;
    struct slice prefix = slice_head(word, TERM_WORD_MAX_BYTES);
    char successor[TERM_MAX_BYTES + 1];
    struct slice term;
    uint64_t posting_count;
    bool is_complete = true;
    for (struct slice from = prefix; is_smallest_so_far(selection);) {
        if (!find_term(selection, from, &term, &posting_count) ||
            !slice_starts_with(term, prefix)) {
            break;
        }
        if (candidate->count == selection->most_terms) {
            selection->driver->gave_up_on_prefix = true;
            is_complete = false;
            break;
        }
        terms_add(candidate, term);
        selection->posting_count += posting_count;
        memcpy(successor, term.data, term.size);
        successor[term.size] = 2; /* the least byte that a term can hold */
        from = (struct slice){successor, term.size + 1};
    }
    propose(selection, is_complete, word.size == prefix.size);
}

static void try_run(struct driver_selection *selection, struct slice run) {
    if (fold_character_size(run) == run.size) {
        try_prefix(selection, run);
        return;
    }
    for (struct slice rest = run;
         fold_character_size(rest) < rest.size && !selection->scan->is_over;
         rest = slice_after(rest, fold_character_size(rest))) {
        struct slice pair = term_of_run(rest);
        try_term(selection, pair, pair.size == run.size);
    }
}

static void try_values(struct driver_selection *selection, const struct filter *filter) {
    const struct condition *condition = selection->condition;
    struct terms *candidate = &selection->driver->candidate;
    struct slice field = filter_text(filter, condition->subject);
    struct slice indexed_fields = selection->scan->source->indexed_fields;
    if (!scan_spend(selection->scan, indexed_fields.size / MATCH_BYTES_PER_WORK) ||
        !fields_include(indexed_fields, field)) {
        return;
    }
    bool is_exact = true;
    for (size_t at = 0; at < condition->value_count && !selection->scan->is_over; at++) {
        const struct filter_value *value = &filter->values[condition->first_value + at];
        struct slice text = filter_text(filter, value->text);
        struct slice number = filter_text(filter, value->number);
        is_exact &= terms_add_value(candidate, field, text);
        count_last_term(selection);
        if (number.size > 0 && !slice_equal(number, text)) {
            /* 1.50 matches the number 1.5 but not the string "1.5", which shares its term. */
            is_exact = false;
            terms_add_value(candidate, field, number);
            count_last_term(selection);
        }
    }
    propose(selection, true, is_exact);
}

static void try_condition(struct driver_selection *selection, const struct filter *filter) {
    const struct condition *condition = selection->condition;
    if (condition->test == TEST_WORD) {
        struct slice word = filter_word(filter, condition);
        try_term(selection, slice_head(word, TERM_WORD_MAX_BYTES), word.size < TERM_WORD_MAX_BYTES);
    } else if (condition->test == TEST_PREFIX) {
        try_prefix(selection, filter_word(filter, condition));
    } else if (condition->test == TEST_RUN) {
        try_run(selection, filter_word(filter, condition));
    } else if (condition->test == TEST_EQUAL) {
        try_values(selection, filter);
    }
}

void driver_choose(struct driver *driver, struct scan *scan, size_t most_terms) {
    const struct filter *filter = scan->query->filter;
    struct driver_selection selection = {.driver = driver, .scan = scan, .most_terms = most_terms};
    driver->is_found = false;
    driver->gave_up_on_prefix = false;
    for (size_t at = 0; at < filter->count && !scan->is_over; at++) {
        selection.condition = &filter->conditions[at];
        try_condition(&selection, filter);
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
