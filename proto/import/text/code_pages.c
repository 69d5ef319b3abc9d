/* Being valid in a code page says little, so each candidate's text is also tested for what no
 * language does: a symbol inside a word, a capital after a small letter, two scripts in one word.
 * Several usually pass, and only a reader of the language can choose; hence the sample words. */
#include "proto/import/text/code_pages.h"

#include <ctype.h>
#include <utf8proc.h>

#include "base/memory.h"
#include "proto/import/text/converter.h"

enum {
    SAMPLE_MAX_BYTES = 4096,
    SUGGESTIONS_MAX = 6,
    WORD_MAX_BYTES = 36,
    IMPLAUSIBLE_MAX_PERCENT = 10,
    LONGEST_RUN_OF_ACCENTS = 3,
    LATIN_END = 0x250,
    ALPHABETS_END = 0x2E80, /* after which come the scripts that put no spaces between words */
};

static const char *const CANDIDATES[] = {
    "windows-1250", "windows-1251", "shift_jis",    "gbk",          "big5",
    "euc-kr",       "cp850",        "windows-1254", "windows-1257", "windows-1253",
    "windows-1256", "windows-1255", "windows-874",  "euc-jp",       "iso-8859-2",
    "koi8-r",       "cp866",        "cp852",        "macintosh",
};

static bool is_letter(int32_t code) {
    return utf8proc_category(code) >= UTF8PROC_CATEGORY_LU &&
           utf8proc_category(code) <= UTF8PROC_CATEGORY_MC;
}

static bool is_ascii_letter(int32_t code) {
    return code < 0x80 && isalpha(code);
}

/* `code` is not ASCII, and ends a run of `run` such characters. */
static bool is_implausible(int32_t previous, int32_t code, int32_t next, size_t run) {
    utf8proc_category_t category = utf8proc_category(code);
    if (category == UTF8PROC_CATEGORY_CC || category == UTF8PROC_CATEGORY_CO ||
        (code >= 0x2500 && code < 0x25A0)) {
        return true; /* controls, private use and box drawing */
    }
    if (!is_letter(code)) {
        bool is_in_word = code >= ALPHABETS_END ? is_ascii_letter(previous) && is_ascii_letter(next)
                                                : is_letter(previous) && is_letter(next);
        return is_in_word && code != 0x2019 && code != 0x2013 &&
               code != 0xA0; /* ’ – and no-break space */
    }
    if (category == UTF8PROC_CATEGORY_LU && utf8proc_category(previous) == UTF8PROC_CATEGORY_LL) {
        return true;
    }
    if (code < LATIN_END) {
        return run > LONGEST_RUN_OF_ACCENTS;
    }
    if (code < ALPHABETS_END) {
        return is_ascii_letter(previous) || is_ascii_letter(next);
    }
    return (previous < 0x80 && islower(previous)) || (next < 0x80 && islower(next));
}

static bool reads_as_words(struct slice text) {
    size_t count = 0;
    size_t implausible = 0;
    size_t run = 0;
    int32_t previous = ' ';
    int32_t code = ' ';
    while (code != 0) {
        int32_t next = 0;
        if (text.size > 0) {
            ssize_t size = utf8proc_iterate((const uint8_t *)text.data, (ssize_t)text.size, &next);
            text = slice_after(text, size > 0 ? (size_t)size : text.size);
        }
        run = code >= 0x80 ? run + 1 : 0;
        count += run > 0;
        implausible += run > 0 && is_implausible(previous, code, next, run);
        previous = code;
        code = next > 0 ? next : 0;
    }
    return count > 0 && implausible * 100 <= count * IMPLAUSIBLE_MAX_PERCENT;
}

/* The first word that is not all ASCII, or the start of it. */
static struct slice first_word(struct slice text) {
    size_t start = 0;
    size_t end = 0;
    for (bool is_found = false; end < text.size && !(is_found && end - start >= WORD_MAX_BYTES &&
                                                     (text.data[end] & 0xC0) != 0x80);
         end++) {
        uint8_t byte = (uint8_t)text.data[end];
        is_found |= byte >= 0x80;
        if (byte < 0x80 && !isalpha(byte)) {
            if (is_found) {
                break;
            }
            start = end + 1;
        }
    }
    return slice_after(slice_head(text, end), start);
}

static bool decode(const char *label, struct slice sample, struct buffer *text) {
    struct converter converter;
    struct error ignored;
    if (!converter_open(&converter, slice_of(label), &ignored)) {
        return false;
    }
    text->size = 0;
    size_t room = (sample.size + 1) * CONVERTER_SEQUENCE_MAX_BYTES;
    char *target = buffer_reserve(text, room);
    bool is_valid = converter_run(&converter, &sample, &target, text->data + room);
    converter_finish(&converter, &target, text->data + room);
    buffer_end_at(text, target);
    converter_close(&converter);
    return is_valid;
}

void code_pages_suggest(struct buffer *out, struct slice sample) {
    struct buffer text = {0};
    size_t count = 0;
    for (size_t at = 0; at < COUNT_OF(CANDIDATES) && count < SUGGESTIONS_MAX; at++) {
        if (!decode(CANDIDATES[at], slice_head(sample, SAMPLE_MAX_BYTES), &text) ||
            !reads_as_words(buffer_slice(&text))) {
            continue;
        }
        struct slice word = first_word(buffer_slice(&text));
        buffer_printf(out, "%s%s (\"%.*s\")", count > 0 ? " or " : "", CANDIDATES[at],
                      SLICE_SHOWN(word));
        count++;
    }
    buffer_free(&text);
}
