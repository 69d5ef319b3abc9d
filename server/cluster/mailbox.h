/* What other threads tell the publisher. It alone touches a write that is under way, so no
 * request waits for the network, or for a write that another thread is finishing. */
#pragma once

#include <pthread.h>

#include "server/cluster/outcome.h"

struct mailbox_message {
    enum { MESSAGE_WRITE, MESSAGE_ACK, MESSAGE_OUTCOME, MESSAGE_APPLIED, MESSAGE_STOP } kind;
    union {
        struct queued_write *write;
        struct append_ack {
            struct append_id append_id;
            uint64_t sequence;
            char error_text[80];
        } ack;
        struct write_outcome outcome;
        struct log_prefix applied; /* every outcome up to it has been posted */
    };
};

struct message_list {
    struct mailbox_message *items;
    size_t count;
    size_t capacity;
};

struct mailbox {
    pthread_mutex_t lock;
    pthread_cond_t is_not_empty;
    pthread_cond_t is_emptied;
    struct message_list waiting;
};

void mailbox_init(struct mailbox *mailbox);
void mailbox_free(struct mailbox *mailbox);

void mailbox_post(struct mailbox *mailbox, const struct mailbox_message *message);

/* Blocks while the publisher is far behind with its messages. Writes and acks are bounded by the
 * requests under way, but outcomes come as fast as the follower can read the log. */
void mailbox_wait_for_room(struct mailbox *mailbox);

/* An ack_handler whose context is the mailbox. */
ack_handler mailbox_post_ack;

/* Replaces *messages by all that wait, in order. If none do, it waits until the deadline at most.
 */
void mailbox_receive(struct mailbox *mailbox, struct message_list *messages, int64_t deadline_us);
