#define ZLIB_CONST
#include <zlib.h>

#include "tests/unit/import/support.h"

static void append_gzip(struct buffer *out, struct slice text) {
    z_stream stream = {.next_in = (const Bytef *)text.data, .avail_in = (uInt)text.size};
    ck_assert_int_eq(deflateInit2(&stream, Z_BEST_COMPRESSION, Z_DEFLATED, MAX_WBITS + 16,
                                  MAX_MEM_LEVEL, Z_DEFAULT_STRATEGY),
                     Z_OK);
    stream.avail_out = (uInt)deflateBound(&stream, text.size);
    stream.next_out = (Bytef *)buffer_reserve(out, stream.avail_out);
    ck_assert_int_eq(deflate(&stream, Z_FINISH), Z_STREAM_END);
    out->size += stream.total_out;
    deflateEnd(&stream);
}

/* Each byte of `latin1` is one character. */
static void append_utf16(struct buffer *out, const char *latin1, bool is_big_endian) {
    for (; *latin1; latin1++) {
        char unit[2] = {0};
        unit[is_big_endian] = *latin1;
        buffer_append(out, (struct slice){unit, sizeof unit});
    }
}

static void expect_bytes_give(const struct buffer *input, const char *points) {
    const struct import_result *result = read_bytes(buffer_slice(input), "");
    ck_assert_msg(result->ok, "%s", result->error.message);
    expect_text(buffer_slice(&result->points), points);
}

static void expect_bytes_refused(const struct buffer *input, const char *message) {
    const struct import_result *result = read_bytes(buffer_slice(input), "");
    ck_assert(!result->ok);
    expect_part(slice_of(result->error.message), message);
}

START_TEST(a_utf8_mark_is_left_out) {
    expect_points("\uFEFFid,lat,lon\na,1.5,2.5\n", "", "a 1.5 2.5\n");
    expect_points("\uFEFF{\"id\":\"a\",\"lat\":1,\"lon\":2}", "", "a 1 2\n");
}
END_TEST

START_TEST(utf16_is_read_with_or_without_a_mark) {
    struct buffer input = {0};
    for (int variant = 0; variant < 4; variant++) {
        bool is_big_endian = variant & 1;
        buffer_set(&input,
                   slice_head(is_big_endian ? SLICE("\xFE\xFF") : SLICE("\xFF\xFE"), variant & 2));
        append_utf16(&input, "lat\tlon\tn\r\n1\t2\t\xE9\r\n", is_big_endian);
        expect_bytes_give(&input, "? 1 2 {\"n\":\"é\"}\n");
    }
    input.size--;
    expect_bytes_refused(&input, "not valid UTF-16BE");
    buffer_free(&input);
}
END_TEST

START_TEST(western_text_is_guessed_aloud) {
    expect_warning("lat,lon,n\n1,2,L\222Ha\377 \226 5 \200\n", "",
                   "? 1 2 {\"n\":\"L’Haÿ – 5 €\"}\n", "read as Windows-1252, which is a guess");
    expect_warning("lat,lon,n\n1,2,Concei\347\343o Stra\337e\n", "",
                   "? 1 2 {\"n\":\"Conceição Straße\"}\n",
                   "read as Windows-1252, which is a guess");
    expect_warning("lat,lon,n\n1,2,\315safj\366r\360ur\n", "", "? 1 2 {\"n\":\"Ísafjörður\"}\n",
                   "read as Windows-1252, which is a guess");
    expect_points("lat,lon,n\n1,2,Caf\351\n", "encoding=windows-1252", "? 1 2 {\"n\":\"Café\"}\n");
}
END_TEST

START_TEST(other_code_pages_need_the_option) {
    expect_refusal("lat,lon,n\n1,2,\314\356\361\352\342\340\n", "", "--encoding");
    expect_points("lat,lon,n\n1,2,\314\356\361\352\342\340\n", "encoding=windows-1251",
                  "? 1 2 {\"n\":\"Москва\"}\n");
    expect_refusal("lat,lon,n\n1,2,\223\214\213\236\223s\n", "", "--encoding");
    expect_points("lat,lon,n\n1,2,\223\214\213\236\223s\n", "encoding=shift_jis",
                  "? 1 2 {\"n\":\"東京都\"}\n");
    expect_refusal("lat,lon,n\n1,2,\261\261\276\251\n", "", "--encoding");
    expect_points("lat,lon,n\n1,2,\261\261\276\251\n", "encoding=gbk", "? 1 2 {\"n\":\"北京\"}\n");
    expect_refusal("lat,lon,n\n1,2,Wroc\263aw\n", "", "--encoding");
    expect_points("lat,lon,n\n1,2,Wroc\263aw\n", "encoding=cp1250", "? 1 2 {\"n\":\"Wrocław\"}\n");
    expect_refusal("lat,lon,n\n1,2,\336anl\375urfa I\360d\375r\n", "", "--encoding");
    expect_points("lat,lon,n\n1,2,\336anl\375urfa I\360d\375r\n", "encoding=cp1254",
                  "? 1 2 {\"n\":\"Şanlıurfa Iğdır\"}\n");
    expect_refusal("lat,lon,n\n1,2,Caf\216\n", "", "--encoding");
    expect_points("lat,lon,n\n1,2,Caf\216\n", "encoding=macintosh", "? 1 2 {\"n\":\"Café\"}\n");
}
END_TEST

START_TEST(damaged_utf8_is_not_taken_for_a_code_page) {
    expect_refusal("lat,lon,n\n1,2,Caf\303\251\n3,4,Zo\353\n", "", "line 3: byte 0xEB");
    expect_refusal("lat,lon,n\n1,2,Caf\351\n", "encoding=utf-8", "line 2: byte 0xE9");
}
END_TEST

START_TEST(gzip_of_several_members_is_read) {
    struct buffer input = {0};
    append_gzip(&input, SLICE("id,lat,lon\na,1"));
    append_gzip(&input, SLICE(",2\nb,3,4\n"));
    expect_bytes_give(&input, "a 1 2\nb 3 4\n");
    input.size -= 3;
    expect_bytes_refused(&input, "it ends too early");
    buffer_free(&input);
}
END_TEST

START_TEST(gzip_may_not_expand_without_bound) {
    struct buffer blank = {0};
    struct buffer input = {0};
    append_times(&blank, "\n", 1024 * 1024);
    for (int member = 0; member < 100; member++) {
        append_gzip(&input, buffer_slice(&blank));
    }
    expect_bytes_refused(&input, "expands more than 200 times");
    buffer_free(&blank);
    buffer_free(&input);
}
END_TEST

START_TEST(other_kinds_of_file_are_named) {
    expect_refusal("PK\3\4", "", "Excel workbook");
    expect_refusal("<?xml version=\"1.0\"?><gpx/>", "", "a GPX file");
    expect_refusal("\xEF\xBB\xBF\n<kml/>", "", "a KML file");
    expect_refusal("<?xml version=\"1.0\"?><osm/>", "", "XML");
}
END_TEST

START_TEST(option_values_are_checked) {
    expect_refusal("{\"id\":\"a\",\"lat\":1,\"lon\":2}", "encoding=klingon", "unknown encoding");
    expect_refusal("{\"id\":\"a\",\"lat\":1,\"lon\":2}", "encoding=ascii//IGNORE",
                   "unknown encoding");
    expect_refusal("{\"id\":\"a\",\"lat\":1,\"lon\":2}", "format=xls", "format must be");
    expect_refusal("{\"id\":\"a\",\"lat\":1,\"lon\":2}", "separator=ab", "separator must be");
    expect_refusal("{\"id\":\"a\",\"lat\":1,\"lon\":2}", "on-error=maybe", "fail or skip");
    expect_refusal("{\"id\":\"a\",\"lat\":1,\"lon\":2}", "dry_run=maybe", "true or false");
    expect_refusal("{\"id\":\"a\",\"lat\":1,\"lon\":2}", "id=", "needs a column");
    ck_assert_ptr_null(import_option_find(SLICE("on")));
}
END_TEST

START_TEST(the_format_option_beats_the_content) {
    expect_points("{id},lat,lon\na,1.5,2.5\n", "format=csv", "a 1.5 2.5\n");
    expect_refusal("lat,lon\n1,2\n", "format=json", "invalid JSON");
}
END_TEST

SUITE("import_text", a_utf8_mark_is_left_out, utf16_is_read_with_or_without_a_mark,
      western_text_is_guessed_aloud, other_code_pages_need_the_option,
      damaged_utf8_is_not_taken_for_a_code_page, gzip_of_several_members_is_read,
      gzip_may_not_expand_without_bound, other_kinds_of_file_are_named, option_values_are_checked,
      the_format_option_beats_the_content)
