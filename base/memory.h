/* Allocation that cannot fail. Every input has a size limit, so running out of memory means the
 * machine is too small: the process aborts, and the store stays as the last commit left it. */
#pragma once

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Call once, before any thread starts. It makes malloc give large blocks back at once and keep few
 * arenas, and, if the address space is limited, keeps its arenas and the threads' stacks from using
 * that up. */
void memory_configure(void);
/* RLIMIT_AS; SIZE_MAX for none. */
size_t memory_address_limit(void);

/* Zeroed room for `count` items. Never NULL. Release with free(). */
void *memory_new(size_t count, size_t item_size) __attribute__((returns_nonnull, malloc));

/* Like realloc for `count` items; new bytes are not zeroed. Never NULL. */
void *memory_resize(void *items, size_t count, size_t item_size) __attribute__((returns_nonnull));

/* Not zeroed, for a block that is about to be filled. A large one gets huge pages where it can,
 * since taking a fault for each small one can cost more than filling it. */
void *memory_new_to_fill(size_t count, size_t item_size) __attribute__((returns_nonnull, malloc));

/* Returns `items`, moved if need be, with room for at least `needed` items. Updates *capacity. */
void *memory_grow(void *items, size_t *capacity, size_t needed, size_t item_size);

/* A NUL-terminated copy of `size` bytes. */
char *memory_copy_text(const char *text, size_t size) __attribute__((returns_nonnull, malloc));
