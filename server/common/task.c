#include "server/common/task.h"

#include <stddef.h>

void task_queue_push(struct task_queue *queue, struct task *task) {
    task->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = task;
    queue->last = task;
}

struct task *task_queue_pop(struct task_queue *queue) {
    struct task *task = queue->first;
    if (task) {
        queue->first = task->next;
    }
    return task;
}
