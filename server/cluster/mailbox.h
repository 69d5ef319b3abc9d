/* What other threads tell the publisher. It alone touches a write that is under way, so none of
 * them ever waits for the network, or for a write that another is finishing. */
#pragma once

#include <pthread.h>

#include "server/cluster/outcome.h"

struct letter {
    enum { LETTER_WRITE, LETTER_RECEIPT, LETTER_OUTCOME, LETTER_APPLIED, LETTER_STOP } kind;
    union {
        struct queued_write *write;
        struct receipt {
            struct ticket ticket;
            uint64_t sequence;
            char complaint[80];
        } receipt;
        struct write_outcome outcome;
        struct log_mark applied; /* every outcome up to it has been posted */
    };
};

struct letters {
    struct letter *items;
    size_t count;
    size_t capacity;
};

struct mailbox {
    pthread_mutex_t lock;
    pthread_cond_t has_news;
    struct letters waiting;
};

void mailbox_init(struct mailbox *mailbox);
void mailbox_free(struct mailbox *mailbox);

void mailbox_post(struct mailbox *mailbox, const struct letter *letter);

/* A receipt_handler whose context is the mailbox. */
receipt_handler mailbox_post_receipt;

/* Replaces *letters by all that wait, in order. If none do, it waits until the deadline at most. */
void mailbox_collect(struct mailbox *mailbox, struct letters *letters, int64_t deadline_us);
