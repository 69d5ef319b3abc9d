#include "server/cluster/history.h"
#include "tests/unit/suite.h"

static struct log_entry write_numbered(uint64_t number, struct log_prefix seen) {
    return (struct log_entry){.type = ENTRY_WRITE, .id = {7, number}, .seen = seen};
}

/* Entry n applies the write numbered n. */
static void grow(struct history *history, struct log_prefix *last, uint64_t count) {
    for (; count > 0; count--) {
        struct log_position position = {.sequence = last->sequence + 1, .entry_hash = count};
        struct log_entry write = write_numbered(position.sequence, *last);
        history_add(history, &position, &write);
        *last = (struct log_prefix){position.sequence, position.note.digest};
    }
}

static enum write_class classify(const struct history *history, uint64_t number,
                                 struct log_prefix seen) {
    struct log_entry write = write_numbered(number, seen);
    uint64_t original_sequence = 0;
    enum write_class class = history_classify(history, &write, &original_sequence);
    EXPECT(class != WRITE_IS_DUPLICATE || original_sequence == number, "the wrong original");
    return class;
}

START_TEST(a_copy_is_never_new_however_late_it_comes) {
    struct history *history = history_new();
    struct log_prefix last = {0};
    grow(history, &last, 10);
    struct log_prefix seen = last;
    ck_assert_int_eq(classify(history, 11, seen), WRITE_IS_NEW);
    for (uint64_t later = 0; later < 2 * LOG_NOTE_COUNT; later++) {
        grow(history, &last, 1);
        EXPECT(classify(history, 11, seen) ==
                   (later < LOG_NOTE_COUNT ? WRITE_IS_DUPLICATE : WRITE_IS_TOO_OLD),
               "wrong after %lu entries", (unsigned long)later);
        EXPECT(classify(history, last.sequence + 1, last) == WRITE_IS_NEW,
               "a new write is refused");
    }
    history_free(history);
}
END_TEST

START_TEST(one_different_entry_shows_in_every_later_write) {
    struct history *ours = history_new();
    struct history *theirs = history_new();
    struct log_prefix our_last = {0};
    struct log_prefix their_last = {0};
    grow(ours, &our_last, 100);
    grow(theirs, &their_last, 1);
    grow(theirs, &their_last, 99);
    ck_assert_int_eq(classify(ours, 101, our_last), WRITE_IS_NEW);
    ck_assert_int_eq(classify(ours, 101, their_last), WRITE_IS_FORKED);
    ck_assert_int_eq(classify(ours, 101, (struct log_prefix){101, 0}), WRITE_IS_FORKED);
    history_free(ours);
    history_free(theirs);
}
END_TEST

START_TEST(an_entry_that_is_cut_short_is_not_taken_for_a_write) {
    struct log_entry write = write_numbered(1, (struct log_prefix){0});
    write.kind = BATCH_DROP;
    write.collection = SLICE("cafes");
    struct buffer bytes = {0};
    struct log_entry decoded;
    entry_append(&bytes, &write);
    ck_assert(entry_decode(buffer_slice(&bytes), &decoded));
    expect_text(decoded.collection, "cafes");
    while (bytes.size-- > strlen("zgeo")) {
        ck_assert(!entry_decode(buffer_slice(&bytes), &decoded));
    }
    buffer_free(&bytes);
}
END_TEST

SUITE("cluster", a_copy_is_never_new_however_late_it_comes,
      one_different_entry_shows_in_every_later_write,
      an_entry_that_is_cut_short_is_not_taken_for_a_write)
