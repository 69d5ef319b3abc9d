/* The names of encodings: in options, in Content-Type and in hints. */
#include "tests/unit/import/support.h"

START_TEST(labels_mean_what_they_mean_to_a_browser) {
    expect_points("lat,lon,n\n1,2,\134~\373\374\207@\n", "encoding=Shift_JIS",
                  "? 1 2 {\"n\":\"\\\\~髙①\"}\n");
    expect_points("lat,lon,n\n1,2,\223\214\n", "encoding=x-sjis", "? 1 2 {\"n\":\"東\"}\n");
    expect_points("lat,lon,n\n1,2,\374\342\266\266\255\241\n", "encoding=euc-jp",
                  "? 1 2 {\"n\":\"髙橋①\"}\n");
    expect_points("lat,lon,n\n1,2,\200\222\351\n", "encoding=latin1", "? 1 2 {\"n\":\"€’é\"}\n");
    expect_points("lat,lon,n\n1,2,\351\n", "encoding=us-ascii", "? 1 2 {\"n\":\"é\"}\n");
    expect_points("lat,lon,n\n1,2,\200\375\n", "encoding=iso-8859-9", "? 1 2 {\"n\":\"€ı\"}\n");
    expect_points("lat,lon,n\n1,2,\200\241\n", "encoding=tis-620", "? 1 2 {\"n\":\"€ก\"}\n");
    expect_points("lat,lon,n\n1,2,\351F\200\2252\2026\n", "encoding=gb2312",
                  "? 1 2 {\"n\":\"镕€𠀀\"}\n");
    expect_points("lat,lon,n\n1,2,\214c\n", "encoding=ks_c_5601-1987", "? 1 2 {\"n\":\"똠\"}\n");
    expect_points("lat,lon,n\n1,2,\214c\n", "encoding=euc-kr", "? 1 2 {\"n\":\"똠\"}\n");
    expect_points("lat,lon,n\n1,2,\244\244\235\357\n", "encoding=big5", "? 1 2 {\"n\":\"中嘅\"}\n");
    expect_points("lat,lon,n\n1,2,\337\n", "encoding=x-cp1251", "? 1 2 {\"n\":\"Я\"}\n");
    expect_points("lat,lon,n\n1,2,\237\n", "encoding=x-mac-cyrillic", "? 1 2 {\"n\":\"Я\"}\n");
    expect_points("lat,lon,n\n1,2,\340\n", "encoding=iso-8859-8-i", "? 1 2 {\"n\":\"א\"}\n");
    expect_points("lat,lon,n\n1,2,\303\251\n", "encoding=unicode-1-1-utf-8",
                  "? 1 2 {\"n\":\"é\"}\n");
    expect_points("lat,lon,n\n1,2,\201\n", "encoding=latin1", "? 1 2 {\"n\":\"\302\201\"}\n");
}
END_TEST

START_TEST(characters_may_lie_across_any_boundary) {
    struct buffer input = {0};
    struct buffer expected = {0};
    buffer_append_text(&input, "lat,lon,n\n");
    append_times(&input, "1,2,\374\342\266\266\n", 40000);
    append_times(&expected, "? 1 2 {\"n\":\"髙橋\"}\n", 40000);
    const struct import_result *result = read_bytes(buffer_slice(&input), "encoding=euc-jp");
    ck_assert(slice_equal(buffer_slice(&result->points), buffer_slice(&expected)));
    buffer_append_text(&input, "1,2,\374");
    expect_refusal(buffer_text(&input), "encoding=euc-jp", "line 40002: the text is not valid");
    buffer_free(&input);
    buffer_free(&expected);
}
END_TEST

START_TEST(the_hint_names_encodings_that_fit) {
    expect_refusal("lat,lon,n\n1,2,L\201beck S\201d\n", "", "the bytes fit cp850 (\"Lübeck\")");
    expect_refusal("lat,lon,n\n1,2,Wroc\263aw\n", "", "the bytes fit windows-1250 (\"Wrocław\")");
    expect_refusal("lat,lon,n\n1,2,\314\356\361\352\342\340\n", "",
                   "the bytes fit windows-1251 (\"Москва\")");
    expect_refusal("lat,lon,n\n1,2,\223\214\213\236\223s\n", "", "shift_jis (\"東京都\")");
    expect_refusal("lat,lon,n\n1,2,\261\261\276\251\312\320\n", "", "gbk (\"北京市\")");
    expect_points("lat,lon,n\n1,2,L\201beck\n", "encoding=cp850", "? 1 2 {\"n\":\"Lübeck\"}\n");
}
END_TEST

START_TEST(a_charset_yields_to_the_option_and_to_utf8) {
    expect_points("lat,lon,n\n1,2,\337\n", "charset=windows-1251", "? 1 2 {\"n\":\"Я\"}\n");
    expect_points("lat,lon,n\n1,2,\303\251\n", "charset=iso-8859-1", "? 1 2 {\"n\":\"é\"}\n");
    expect_points("lat,lon,n\n1,2,\337\n", "charset=windows-1251&encoding=latin1",
                  "? 1 2 {\"n\":\"ß\"}\n");
    expect_points("lat,lon,n\n1,2,\033$BEl\033(B\n", "charset=iso-2022-jp",
                  "? 1 2 {\"n\":\"東\"}\n");
    expect_points("lat,lon,n\n1,2,x\n", "charset=klingon", "? 1 2 {\"n\":\"x\"}\n");
    expect_refusal("lat,lon,n\n1,2,\337\n", "charset=klingon", "unknown encoding \"klingon\"");
}
END_TEST

SUITE("import_encodings", labels_mean_what_they_mean_to_a_browser,
      characters_may_lie_across_any_boundary, the_hint_names_encodings_that_fit,
      a_charset_yields_to_the_option_and_to_utf8)
