/* Work that one thread hands to another. */
#pragma once

/* That of the thread on which the task runs. */
struct thread_context;

/* Its owner keeps it alive until it has run. */
struct task {
    void (*run)(void *context, struct thread_context *thread);
    void *context;
    struct task *next;
};

/* First in, first out. A zeroed struct is empty. The caller provides the lock. */
struct task_queue {
    struct task *first;
    struct task *last;
};

void task_queue_push(struct task_queue *queue, struct task *task);

/* NULL if there is none. */
struct task *task_queue_pop(struct task_queue *queue);
