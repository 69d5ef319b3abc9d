#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "store/huge_pages.h"
#include "tests/unit/suite.h"

enum { MIB = 1024 * 1024 };

static off_t length_of(int file) {
    struct stat status;
    ck_assert_int_eq(fstat(file, &status), 0);
    return status.st_size;
}

static void expect_byte(int file, off_t offset, char expected) {
    char byte;
    ck_assert_int_eq(pread(file, &byte, 1, offset), 1);
    ck_assert_int_eq(byte, expected);
}

START_TEST(only_what_was_prepared_and_stayed_unused_is_cut_off) {
    FILE *stream = tmpfile();
    int file = fileno(stream);
    struct huge_pages pages = {0};
    ck_assert_int_eq(pwrite(file, "a", 1, MIB), 1);
    huge_pages_prepare(&pages, file, 3 * MIB);
    huge_pages_prepare(&pages, file, 5 * MIB);
    ck_assert_int_eq(length_of(file), 6 * MIB);
    huge_pages_trim(&pages, file, 0);
    ck_assert_int_eq(length_of(file), MIB + 1);

    huge_pages_prepare(&pages, file, 5 * MIB);
    ck_assert_int_eq(pwrite(file, "b", 1, 3 * MIB), 1);
    huge_pages_trim(&pages, file, 3 * MIB + 1);
    ck_assert_int_eq(length_of(file), 3 * MIB + 1);

    huge_pages_prepare(&pages, file, 5 * MIB);
    ck_assert_int_eq(pwrite(file, "c", 1, 7 * MIB), 1);
    huge_pages_prepare(&pages, file, 7 * MIB);
    huge_pages_trim(&pages, file, 7 * MIB + 1);
    expect_byte(file, MIB, 'a');
    expect_byte(file, 3 * MIB, 'b');
    expect_byte(file, 7 * MIB, 'c');
    fclose(stream);
}

SUITE("huge-pages", only_what_was_prepared_and_stayed_unused_is_cut_off)
