/* The postings of several terms as one forward cursor, each point once. */
#pragma once

#include "index/plan/stepper.h"

/* A zeroed struct is ready for merge_begin. */
struct merge {
    struct cursor cursor; /* first, so that the two pointers convert */
    /* A heap of those that stand on a row, then the rest. */
    struct stepper *members;
    size_t count;
    size_t standing;
    size_t capacity;
};

void merge_free(struct merge *merge);
void merge_begin(struct merge *merge);
void merge_add(struct merge *merge, struct cursor *postings);
