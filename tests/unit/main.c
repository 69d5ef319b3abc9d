#include <stdlib.h>

#include "tests/unit/suite.h"

enum { TEST_TIMEOUT_S = 120 };

static SRunner *runner;

void suite_register(const char *name, const TTest *const *tests) {
    TCase *test_case = tcase_create(name);
    tcase_set_timeout(test_case, TEST_TIMEOUT_S);
    for (; *tests; tests++) {
        tcase_add_test(test_case, *tests);
    }
    Suite *suite = suite_create(name);
    suite_add_tcase(suite, test_case);
    if (!runner) {
        runner = srunner_create(NULL);
    }
    srunner_add_suite(runner, suite);
}

void expect_text(struct slice actual, const char *expected) {
    struct slice shown = slice_head(actual, 1500);
    EXPECT(slice_is(actual, expected), "expected <%.1500s>, got <%.*s>", expected, (int)shown.size,
           slice_text(shown));
}

int main(void) {
    srunner_run_all(runner, CK_ENV);
    bool has_passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    return has_passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
