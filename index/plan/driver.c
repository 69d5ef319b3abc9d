/* A filter is a conjunction, so the postings of any one condition hold all its matches. Each
 * condition is turned into a candidate, the terms whose postings together hold every point that
 * meets it, and the candidate with the fewest postings wins. Intersecting the postings of all
 * conditions would cost the longest list; checking the other conditions on each row costs the
 * shortest.
 *
 * A candidate may hold too much, as when a long word was cut, but never too little: a prefix with
 * too many words is dropped whole. Only if it holds exactly the filter's matches can rows be
 * accepted without being fetched. A condition with several spellings needs terms for each, and
 * within a spelling the same choice is made again: any one of its words will do. */
#include "index/plan/driver.h"

#include <assert.h>

#include "base/json_view.h"
#include "index/text/fold.h"
#include "index/text/match.h"

struct driver_selection {
    struct driver *driver;
    struct scan *scan;
    size_t most_terms;
};

/* What is known of some terms that have been added to the candidate. */
struct coverage {
    uint64_t posting_count; /* UNUSABLE if the listing of the terms was given up */
    bool is_exact;
};

#define UNUSABLE UINT64_MAX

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
static uint64_t count_last_term(struct driver_selection *selection) {
    struct terms *candidate = &selection->driver->candidate;
    assert(candidate->count > 0);
    struct slice wanted = term_slice(&candidate->items[candidate->count - 1]);
    struct slice term;
    uint64_t posting_count;
    if (!find_term(selection, wanted, &term, &posting_count) || !slice_equal(term, wanted)) {
        candidate->count--;
        return 0;
    }
    return posting_count;
}

static struct coverage add_term(struct driver_selection *selection, struct slice term,
                                bool is_exact) {
    terms_add(&selection->driver->candidate, term);
    return (struct coverage){count_last_term(selection), is_exact};
}

/* Adds the terms that start with the word, or only those that stand for all of it. Gives up once
 * they have `limit` postings. */
static struct coverage add_range(struct driver_selection *selection, struct slice word,
                                 bool is_prefix, uint64_t limit) {
    struct terms *candidate = &selection->driver->candidate;
    struct slice start = slice_head(word, TERM_WORD_MAX_BYTES);
    char successor[TERM_MAX_BYTES + 1];
    struct coverage coverage = {0, word.size == start.size};
    for (struct slice from = start; coverage.posting_count < limit;) {
        struct slice term;
        uint64_t posting_count;
        if (!find_term(selection, from, &term, &posting_count) ||
            !(is_prefix ? slice_starts_with(term, start) : term_stands_for(term, start))) {
            return coverage;
        }
        if (candidate->count >= selection->most_terms) {
            selection->driver->gave_up_on_prefix = true;
            break;
        }
        terms_add(candidate, term);
        coverage.posting_count += posting_count;
        memcpy(successor, term.data, term.size);
        successor[term.size] = 2; /* the least byte that a term can hold */
        from = (struct slice){successor, term.size + 1};
    }
    return (struct coverage){UNUSABLE, false};
}

/* The best terms so far for one spelling. They are the candidate's last, from `first` to `end`. */
struct term_choice {
    struct coverage coverage;
    size_t first;
    size_t end;
};

/* Keeps either the choice or the terms that have been added after it. */
static void keep_smaller(struct terms *candidate, struct term_choice *choice,
                         struct coverage added) {
    if (added.posting_count < choice->coverage.posting_count) {
        size_t added_count = candidate->count - choice->end;
        for (size_t at = 0; at < added_count; at++) {
            candidate->items[choice->first + at] = candidate->items[choice->end + at];
        }
        choice->coverage = added;
        choice->end = choice->first + added_count;
    }
    candidate->count = choice->end;
}

static void try_word(struct driver_selection *selection, struct term_choice *choice,
                     struct filter_word word) {
    struct terms *candidate = &selection->driver->candidate;
    struct slice text = word.text;
    if (word.test == TEST_RUN && fold_character_size(text) < text.size) {
        for (struct slice rest = text;
             fold_character_size(rest) < rest.size && !selection->scan->is_over;
             rest = slice_after(rest, fold_character_size(rest))) {
            struct slice pair = term_of_run(rest);
            keep_smaller(candidate, choice, add_term(selection, pair, pair.size == text.size));
        }
    } else if (word.test != TEST_WORD || term_word_is_number(text)) {
        uint64_t limit = choice->coverage.posting_count;
        keep_smaller(candidate, choice, add_range(selection, text, word.test != TEST_WORD, limit));
    } else {
        struct slice term = slice_head(text, TERM_WORD_MAX_BYTES);
        keep_smaller(candidate, choice, add_term(selection, term, text.size < TERM_WORD_MAX_BYTES));
    }
}

/* Adds the terms of the spelling's rarest word. If none has fewer than `limit` postings, it adds
 * nothing and reports that many. */
static struct coverage add_spelling(struct driver_selection *selection, struct slice spelling,
                                    uint64_t limit) {
    size_t first = selection->driver->candidate.count;
    struct term_choice choice = {{limit, false}, first, first};
    size_t word_count = 0;
    for (struct filter_word word; filter_next_word(&spelling, &word); word_count++) {
        try_word(selection, &choice, word);
    }
    choice.coverage.is_exact &= word_count == 1;
    return choice.coverage;
}

static struct coverage add_spellings(struct driver_selection *selection,
                                     const struct condition *condition, uint64_t limit) {
    const struct filter *filter = selection->scan->query->filter;
    struct coverage all = {0, true};
    for (size_t at = 0; at < condition->value_count && all.posting_count < limit; at++) {
        struct coverage one = add_spelling(selection, filter_alternative(filter, condition, at),
                                           limit - all.posting_count);
        all.posting_count += one.posting_count;
        all.is_exact &= one.is_exact || one.posting_count == 0;
    }
    return all;
}

static struct coverage add_values(struct driver_selection *selection,
                                  const struct condition *condition) {
    struct scan *scan = selection->scan;
    const struct filter *filter = scan->query->filter;
    struct terms *candidate = &selection->driver->candidate;
    struct slice field = filter_text(filter, condition->subject);
    struct slice indexed_fields = scan->source->indexed_fields;
    if (!scan_spend(scan, indexed_fields.size / MATCH_BYTES_PER_WORK) ||
        !fields_include(indexed_fields, field)) {
        return (struct coverage){UNUSABLE, false};
    }
    struct coverage coverage = {0, true};
    for (size_t at = 0; at < condition->value_count && !scan->is_over; at++) {
        const struct filter_value *value = &filter->values[condition->first_value + at];
        struct slice text = filter_text(filter, value->text);
        struct slice number = filter_text(filter, value->number);
        coverage.is_exact &= terms_add_value(candidate, field, text);
        coverage.posting_count += count_last_term(selection);
        if (number.size > 0 && !slice_equal(number, text)) {
            /* 1.50 matches the number 1.5 but not the string "1.5", which shares its term. */
            coverage.is_exact = false;
            terms_add_value(candidate, field, number);
            coverage.posting_count += count_last_term(selection);
        }
    }
    return coverage;
}

/* Makes the condition the driver if it has fewer postings than the best so far. */
static void try_condition(struct driver_selection *selection, const struct condition *condition) {
    struct driver *driver = selection->driver;
    uint64_t limit = driver->is_found ? driver->posting_count : UNUSABLE;
    struct coverage coverage = {UNUSABLE, false};
    driver->candidate.count = 0;
    if (condition_is_on_words(condition)) {
        coverage = add_spellings(selection, condition, limit);
    } else if (condition->test == TEST_EQUAL) {
        coverage = add_values(selection, condition);
    }
    if (coverage.posting_count < limit) {
        struct terms previous = driver->terms;
        driver->terms = driver->candidate;
        driver->candidate = previous;
        driver->is_found = true;
        driver->posting_count = coverage.posting_count;
        driver->is_exact = coverage.is_exact && selection->scan->query->filter->count == 1;
        driver->condition = condition;
    }
}

void driver_choose(struct driver *driver, struct scan *scan, size_t most_terms) {
    const struct filter *filter = scan->query->filter;
    struct driver_selection selection = {driver, scan, most_terms};
    driver->is_found = false;
    driver->gave_up_on_prefix = false;
    for (size_t at = 0; at < filter->count && !scan->is_over; at++) {
        try_condition(&selection, &filter->conditions[at]);
    }
}

static void describe_spelling(struct slice spelling, struct buffer *out) {
    const char *separator = "";
    for (struct filter_word word; filter_next_word(&spelling, &word); separator = " ") {
        buffer_append_text(out, separator);
        buffer_append(out, word.text);
        buffer_append_text(out, word.test == TEST_PREFIX ? "*" : "");
    }
}

void driver_describe(const struct driver *driver, const struct filter *filter, struct buffer *out) {
    const struct condition *condition = driver->condition;
    if (!condition_is_on_words(condition)) {
        json_view_unescape(out, filter_text(filter, condition->subject));
        buffer_append_byte(out, '=');
    }
    for (size_t at = 0; at < condition->value_count; at++) {
        buffer_append_text(out, at > 0 ? "|" : "");
        if (condition_is_on_words(condition)) {
            describe_spelling(filter_alternative(filter, condition, at), out);
        } else {
            json_view_unescape(out, filter_alternative(filter, condition, at));
        }
    }
}
