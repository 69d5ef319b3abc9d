#include "server/cluster/mailbox.h"

#include <stdlib.h>

#include "base/memory.h"
#include "server/common/thread.h"

void mailbox_init(struct mailbox *mailbox) {
    *mailbox = (struct mailbox){0};
    pthread_mutex_init(&mailbox->lock, NULL);
    pthread_cond_init(&mailbox->has_news, NULL);
}

void mailbox_free(struct mailbox *mailbox) {
    free(mailbox->waiting.items);
}

void mailbox_post(struct mailbox *mailbox, const struct letter *letter) {
    struct letters *waiting = &mailbox->waiting;
    pthread_mutex_lock(&mailbox->lock);
    waiting->items =
        memory_grow(waiting->items, &waiting->capacity, waiting->count + 1, sizeof *letter);
    waiting->items[waiting->count++] = *letter;
    pthread_mutex_unlock(&mailbox->lock);
    pthread_cond_signal(&mailbox->has_news);
}

void mailbox_post_receipt(void *context, struct ticket ticket, uint64_t sequence,
                          const char *complaint) {
    struct letter letter = {LETTER_RECEIPT, .receipt = {ticket, sequence, ""}};
    if (sequence == 0) {
        snprintf(letter.receipt.complaint, sizeof letter.receipt.complaint, "%s", complaint);
    }
    mailbox_post(context, &letter);
}

void mailbox_collect(struct mailbox *mailbox, struct letters *letters, int64_t deadline_us) {
    struct letters emptied = {letters->items, 0, letters->capacity};
    pthread_mutex_lock(&mailbox->lock);
    if (mailbox->waiting.count == 0) {
        thread_wait_until(&mailbox->has_news, &mailbox->lock, deadline_us);
    }
    *letters = mailbox->waiting;
    mailbox->waiting = emptied;
    pthread_mutex_unlock(&mailbox->lock);
}
