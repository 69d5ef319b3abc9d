#include "server/cluster/mailbox.h"

#include <stdlib.h>

#include "base/memory.h"
#include "server/common/thread.h"

enum { CROWDED_COUNT = 16 * 1024 };

void mailbox_init(struct mailbox *mailbox) {
    *mailbox = (struct mailbox){0};
    pthread_mutex_init(&mailbox->lock, NULL);
    pthread_cond_init(&mailbox->is_not_empty, NULL);
    pthread_cond_init(&mailbox->is_emptied, NULL);
}

void mailbox_free(struct mailbox *mailbox) {
    free(mailbox->waiting.items);
}

void mailbox_post(struct mailbox *mailbox, const struct mailbox_message *message) {
    struct message_list *waiting = &mailbox->waiting;
    pthread_mutex_lock(&mailbox->lock);
    waiting->items =
        memory_grow(waiting->items, &waiting->capacity, waiting->count + 1, sizeof *message);
    waiting->items[waiting->count++] = *message;
    pthread_mutex_unlock(&mailbox->lock);
    pthread_cond_signal(&mailbox->is_not_empty);
}

void mailbox_wait_for_room(struct mailbox *mailbox) {
    pthread_mutex_lock(&mailbox->lock);
    while (mailbox->waiting.count >= CROWDED_COUNT) {
        pthread_cond_wait(&mailbox->is_emptied, &mailbox->lock);
    }
    pthread_mutex_unlock(&mailbox->lock);
}

void mailbox_post_ack(void *context, struct append_id append_id, uint64_t sequence,
                      const char *error_text) {
    struct mailbox_message message = {MESSAGE_ACK, .ack = {append_id, sequence, ""}};
    if (sequence == 0) {
        snprintf(message.ack.error_text, sizeof message.ack.error_text, "%s", error_text);
    }
    mailbox_post(context, &message);
}

void mailbox_receive(struct mailbox *mailbox, struct message_list *messages, int64_t deadline_us) {
    struct message_list emptied = {messages->items, 0, messages->capacity};
    pthread_mutex_lock(&mailbox->lock);
    if (mailbox->waiting.count == 0) {
        thread_wait_until(&mailbox->is_not_empty, &mailbox->lock, deadline_us);
    }
    *messages = mailbox->waiting;
    mailbox->waiting = emptied;
    pthread_cond_broadcast(&mailbox->is_emptied);
    pthread_mutex_unlock(&mailbox->lock);
}
