/* Each test file lists its tests with SUITE, and main.c runs every suite that was linked in. */
#pragma once

#include <check.h>
#include <stdlib.h>

#include "base/slice.h"

/* `tests` ends with NULL. */
void suite_register(const char *name, const TTest *const *tests);

#define SUITE(name, ...)                                                                           \
    __attribute__((constructor)) static void register_suite(void) {                                \
        suite_register(name, (const TTest *const[]){__VA_ARGS__, NULL});                           \
    }

/* For hot loops: unlike ck_assert, it costs nothing when it holds. */
#define EXPECT(condition, ...)                                                                     \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            ck_abort_msg(__VA_ARGS__);                                                             \
        }                                                                                          \
    } while (0)

void expect_text(struct slice actual, const char *expected);
