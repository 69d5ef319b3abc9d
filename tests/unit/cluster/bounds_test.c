#include <stdlib.h>

#include "server/cluster/mailbox.h"
#include "server/cluster/upload_cache.h"
#include "server/common/thread.h"
#include "tests/unit/suite.h"

START_TEST(the_outcome_cache_finds_just_the_newest) {
    enum { ADDED = OUTCOME_CACHE_CAPACITY * 5 / 2 };
    struct outcome_cache cache = {0};
    ck_assert_ptr_null(outcome_cache_find(&cache, 1));
    for (uint64_t number = 1; number <= ADDED; number++) {
        outcome_cache_add(&cache, (struct write_outcome){2 * number, .id.number = number});
    }
    for (uint64_t number = 1; number <= ADDED; number++) {
        const struct write_outcome *found = outcome_cache_find(&cache, 2 * number);
        bool is_kept = number > ADDED - OUTCOME_CACHE_CAPACITY;
        EXPECT(is_kept ? found && found->id.number == number : !found, "wrong at %lu",
               (unsigned long)number);
        EXPECT(!outcome_cache_find(&cache, 2 * number + 1), "it finds one that was never added");
    }
    outcome_cache_free(&cache);
}
END_TEST

START_TEST(abandoned_uploads_make_way_for_new_ones) {
    enum { ADDED = 3 * UPLOAD_CACHE_MOST_UPLOADS };
    struct upload_cache cache = {0};
    struct error error;
    for (uint64_t number = 1; number <= ADDED; number++) {
        struct log_entry part = {ENTRY_PART, {7, number}, .bytes = SLICE("part")};
        ck_assert(upload_cache_add_part(&cache, &part, number, &error));
    }
    for (uint64_t number = 1; number <= ADDED; number++) {
        struct log_entry write = {ENTRY_WRITE, {7, number}, 4, .first_part_sequence = number};
        struct spool payload = {0};
        ck_assert_int_eq(upload_cache_take(&cache, &write, &payload),
                         number > ADDED - UPLOAD_CACHE_MOST_UPLOADS);
        spool_free(&payload);
    }
    upload_cache_free(&cache);
}
END_TEST

enum { FLOOD_COUNT = 100 * 1000, MOST_WAITING = 16 * 1024 };

static void *flood(void *mailbox) {
    for (int count = 0; count < FLOOD_COUNT; count++) {
        mailbox_wait_for_room(mailbox);
        mailbox_post(mailbox, &(struct mailbox_message){.kind = MESSAGE_APPLIED});
    }
    return NULL;
}

START_TEST(a_slow_publisher_holds_the_follower_back) {
    struct mailbox mailbox;
    struct message_list messages = {0};
    mailbox_init(&mailbox);
    pthread_t follower = thread_start("flood", flood, &mailbox);
    for (size_t received = 0; received < FLOOD_COUNT; received += messages.count) {
        nanosleep(&(struct timespec){.tv_nsec = 20L * 1000 * 1000}, NULL);
        mailbox_receive(&mailbox, &messages, 0);
        ck_assert_uint_le(messages.count, MOST_WAITING);
    }
    pthread_join(follower, NULL);
    free(messages.items);
    mailbox_free(&mailbox);
}
END_TEST

SUITE("cluster_bounds", the_outcome_cache_finds_just_the_newest,
      abandoned_uploads_make_way_for_new_ones, a_slow_publisher_holds_the_follower_back)
