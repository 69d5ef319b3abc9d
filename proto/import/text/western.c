#include "proto/import/text/western.h"

#include "base/utf8.h"

/* Real Western text has an odd byte now and then; other code pages have them in most words. */
enum { ODD_BYTES_MAX_PERCENT = 10, LONGEST_RUN_OF_ACCENTS = 3 };

struct survey {
    uint64_t high_bytes;
    uint64_t odd_bytes;
    uint64_t utf8_bytes;
    uint64_t icelandic_letters; /* ð, ý and þ */
    uint64_t acute_vowels;
    bool has_unassigned_byte;
    bool has_latin_utf8;
    uint8_t previous;
    size_t run; /* of high bytes, up to here */
};

static bool is_among(uint8_t byte, const char *bytes) {
    return byte != 0 && strchr(bytes, byte);
}

static bool is_lower(uint8_t byte) {
    return byte >= 'a' && byte <= 'z';
}

static bool is_letter(uint8_t byte) {
    return is_lower(byte | 0x20) || (byte >= 0xC0 && byte != 0xD7 && byte != 0xF7) ||
           is_among(byte, "\x8A\x8C\x8E\x9A\x9C\x9E\x9F");
}

/* Such as Wroc³aw from Windows-1250, CafŽ from a Mac, or a whole word of accents from Cyrillic. */
static bool is_odd(const struct survey *survey, uint8_t byte, uint8_t next) {
    if (survey->run > LONGEST_RUN_OF_ACCENTS) {
        return true;
    }
    if (is_letter(byte)) {
        bool is_capital = (byte >= 0xC0 && byte < 0xDF) || is_among(byte, "\x8A\x8C\x8E\x9F");
        return is_capital && is_lower(survey->previous);
    }
    bool may_join_words = is_among(byte, "\x85\x91\x92\x96\x97\xA0\xAA\xAD\xB0\xB4\xB7\xBA");
    return !may_join_words && is_letter(survey->previous) && is_letter(next);
}

static void survey_high_byte(struct survey *survey, struct slice rest) {
    uint8_t byte = (uint8_t)rest.data[0];
    survey->high_bytes++;
    survey->run++;
    survey->odd_bytes += is_odd(survey, byte, rest.size > 1 ? (uint8_t)rest.data[1] : 0);
    survey->icelandic_letters += is_among(byte, "\xDD\xF0\xFD\xFE");
    survey->acute_vowels += is_among(byte, "\xE1\xE9\xED\xF3\xFA");
    survey->has_unassigned_byte |= is_among(byte, "\x81\x8D\x8F\x90\x9D");
    size_t size = byte < 0xE0 ? 2 : 3 + (byte >= 0xF0);
    if (utf8_valid_size(slice_head(rest, size)) == size) {
        survey->utf8_bytes += size;
        survey->has_latin_utf8 |= byte == 0xC2 || byte == 0xC3;
    }
}

static enum western_verdict verdict_of(const struct survey *survey) {
    uint64_t allowance = survey->high_bytes * ODD_BYTES_MAX_PERCENT / 100;
    /* Turkish and Baltic letters turn into Icelandic ones, but without Icelandic's many accents. */
    bool is_false_icelandic = survey->icelandic_letters > allowance + 2 * survey->acute_vowels + 2;
    bool is_odd_text =
        is_false_icelandic || survey->has_unassigned_byte || survey->odd_bytes > allowance;
    bool has_utf8 = survey->has_latin_utf8 || survey->utf8_bytes > allowance;
    /* Chinese and Japanese code pages make some valid UTF-8 by chance. */
    if (survey->utf8_bytes * 3 >= survey->high_bytes * 2 || (has_utf8 && !is_odd_text)) {
        return WESTERN_MIXED_WITH_UTF8;
    }
    return is_odd_text ? WESTERN_UNLIKELY : WESTERN_LIKELY;
}

bool western_judge(const struct spool *input, enum western_verdict *verdict, struct error *error) {
    struct spool_reader reader = text_reader((struct text){input, 0});
    struct survey survey = {0};
    bool ok;
    while ((ok = window_fill(&reader, UTF8_MAX_CHARACTER_BYTES, error)) && reader.ready.size > 0) {
        uint8_t byte = (uint8_t)reader.ready.data[0];
        if (byte >= 0x80) {
            survey_high_byte(&survey, reader.ready);
        } else {
            survey.run = 0;
        }
        survey.previous = byte;
        window_consume(&reader, 1);
    }
    spool_reader_free(&reader);
    *verdict = verdict_of(&survey);
    return ok;
}
