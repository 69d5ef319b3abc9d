#include "proto/import/text/converter.h"

#include <ctype.h>
#include <errno.h>
#include <stdint.h>

#include "base/memory.h"

enum { LABEL_MAX_BYTES = 40 };

/* The labels that iconv lacks or reads otherwise; the rest go to it as they are. */
static const struct encoding_alias {
    const char *primary;
    const char *fallback;
    const char *labels;
} ALIASES[] = {
    {"UTF-8", NULL, "utf-8 utf8 unicode-1-1-utf-8 unicode11utf8 unicode20utf8 x-unicode20utf8"},
    {"UTF-16LE", NULL, "utf-16 ucs-2 unicode csunicode unicodefeff iso-10646-ucs-2"},
    {"UTF-16BE", NULL, "unicodefffe"},
    {"CP1252", "ISO-8859-1",
     "latin1 l1 iso-8859-1 iso8859-1 iso88591 iso_8859-1 iso_8859-1:1987 iso-ir-100 csisolatin1 "
     "cp819 ibm819 ascii us-ascii ansi_x3.4-1968"},
    {"CP1254", "ISO-8859-9",
     "latin5 l5 iso-8859-9 iso8859-9 iso88599 iso_8859-9 iso_8859-9:1989 iso-ir-148 csisolatin5"},
    {"CP874", "ISO-8859-11", "tis-620 iso-8859-11 iso8859-11 iso885911 dos-874"},
    {"CP932", NULL, "shift_jis shift-jis sjis x-sjis csshiftjis ms932 ms_kanji windows-31j"},
    {"EUC-JP", "CP932", "euc-jp x-euc-jp cseucpkdfmtjapanese"},
    {"ISO-2022-JP-3", NULL, "iso-2022-jp csiso2022jp"},
    {"GB18030", "GBK",
     "gb18030 gbk x-gbk gb2312 gb_2312 gb_2312-80 csgb2312 chinese iso-ir-58 csiso58gb231280"},
    {"BIG5-HKSCS", "BIG5", "big5-hkscs"},
    {"BIG5", "BIG5-HKSCS", "big5  cn-big5 csbig5 x-x-big5"},
    {"CP949", "EUC-KR",
     "euc-kr cseuckr korean ks_c_5601-1987 ks_c_5601-1989 ksc5601 ksc_5601 iso-ir-149 "
     "csksc56011987 windows-949"},
    {"ISO-8859-6", NULL, "iso-8859-6-e iso-8859-6-i csiso88596e csiso88596i"},
    {"ISO-8859-7", NULL, "sun_eu_greek"},
    {"ISO-8859-8", NULL, "iso-8859-8-e iso-8859-8-i csiso88598e csiso88598i logical visual"},
    {"ISO-8859-15", NULL, "l9 csisolatin9"},
    {"KOI8-R", NULL, "koi koi8 koi8_r"},
    {"MACINTOSH", NULL, "x-mac-roman"},
    {"MAC-CYRILLIC", NULL, "x-mac-cyrillic x-mac-ukrainian"},
};

static const struct encoding_alias *alias_of(struct slice label) {
    for (size_t at = 0; at < COUNT_OF(ALIASES); at++) {
        for (struct slice rest = slice_of(ALIASES[at].labels); rest.size > 0;) {
            struct slice known = slice_cut(&rest, ' ');
            if (known.size == label.size &&
                strncasecmp(known.data, slice_text(label), known.size) == 0) {
                return &ALIASES[at];
            }
        }
    }
    return NULL;
}

bool converter_is_for_utf8(struct slice label) {
    return alias_of(label) == &ALIASES[0];
}

struct slice converter_iconv_name(struct slice label) {
    const struct encoding_alias *alias = alias_of(label);
    if (alias) {
        return slice_of(alias->primary);
    }
    bool has_prefix = slice_is_caseless(slice_head(label, strlen("x-cp125")), "x-cp125");
    return slice_after(label, has_prefix ? strlen("x-") : 0);
}

static bool open_iconv(iconv_t *opened, const char *name) {
    *opened = iconv_open("UTF-8", name);
    return (intptr_t)*opened != -1;
}

bool converter_open(struct converter *converter, struct slice label, struct error *error) {
    *converter = (struct converter){0};
    const struct encoding_alias *alias = alias_of(label);
    char name[LABEL_MAX_BYTES + 1] = {0};
    bool is_name = label.size > 0 && label.size <= LABEL_MAX_BYTES;
    /* No slashes: "//IGNORE" would make iconv drop bytes silently. */
    for (size_t at = 0; is_name && at < label.size; at++) {
        name[at] = label.data[at];
        is_name = isalnum((unsigned char)name[at]) || (name[at] && strchr("-_.:", name[at]));
    }
    if (!is_name || !open_iconv(&converter->primary, converter_iconv_name(slice_of(name)).data)) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "unknown encoding \"%.*s\"; `iconv -l` lists the known ones",
                    SLICE_SHOWN(label));
    }
    if (alias && alias->fallback) {
        converter->has_fallback = open_iconv(&converter->fallback, alias->fallback);
        converter->is_euc_jp = strcmp(alias->primary, "EUC-JP") == 0;
    }
    return true;
}

void converter_close(struct converter *converter) {
    iconv_close(converter->primary);
    if (converter->has_fallback) {
        iconv_close(converter->fallback);
    }
}

/* Returns 0, or why iconv stopped. */
static int run_iconv(iconv_t opened, struct slice *source, char **target, char *end) {
    char *bytes = (char *)source->data;
    size_t room = (size_t)(end - *target);
    size_t result = iconv(opened, &bytes, &source->size, target, &room);
    source->data = bytes;
    return result == (size_t)-1 ? errno : 0;
}

/* The two encode one table of 94 rows. iconv has Windows's extra rows, as for 髙, only in CP932. */
static void shift_euc_jp(uint8_t pair[2]) {
    int row = pair[0] - 0xA1;
    int cell = pair[1] - 0xA1 + row % 2 * 94;
    pair[0] = (uint8_t)(row / 2 + (row < 62 ? 0x81 : 0xC1));
    pair[1] = (uint8_t)(cell + (cell < 63 ? 0x40 : 0x41));
}

/* Converts one character of one or two bytes. */
static bool run_fallback(struct converter *converter, struct slice *source, char **target,
                         char *end) {
    uint8_t bytes[2] = {0};
    struct slice head = slice_head(*source, sizeof bytes);
    memcpy(bytes, head.data, head.size);
    if (converter->is_euc_jp) {
        if (bytes[0] < 0xA1 || bytes[1] < 0xA1 || bytes[0] == 0xFF || bytes[1] == 0xFF) {
            return false;
        }
        shift_euc_jp(bytes);
    }
    for (size_t size = 1; size <= head.size; size++) {
        if (run_iconv(converter->fallback, &(struct slice){(char *)bytes, size}, target, end) ==
            0) {
            *source = slice_after(*source, size);
            return true;
        }
    }
    return false;
}

bool converter_run(struct converter *converter, struct slice *source, char **target, char *end) {
    while (source->size > 0 && run_iconv(converter->primary, source, target, end) == EILSEQ) {
        if (end - *target < CONVERTER_SEQUENCE_MAX_BYTES) {
            break;
        }
        if (!converter->has_fallback || !run_fallback(converter, source, target, end)) {
            return false;
        }
    }
    return true;
}

void converter_finish(struct converter *converter, char **target, char *end) {
    size_t room = (size_t)(end - *target);
    iconv(converter->primary, NULL, NULL, target, &room);
}
