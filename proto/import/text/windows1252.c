/* One pass counts the bytes above 0x7F that would be implausible in a Western word: a symbol
 * between letters, a capital after a small letter, a long run of accents. Text in another code page
 * has such a byte in most words, and Western text in few. The pass also counts valid UTF-8
 * sequences, since converting a damaged UTF-8 file would garble all its good letters. */
#include "proto/import/text/windows1252.h"

#include "base/utf8.h"

enum { IMPLAUSIBLE_MAX_PERCENT = 10, LONGEST_RUN_OF_ACCENTS = 3 };

struct byte_stats {
    uint64_t high_bytes;
    uint64_t implausible_bytes;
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
static bool is_implausible(const struct byte_stats *stats, uint8_t byte, uint8_t next) {
    if (stats->run > LONGEST_RUN_OF_ACCENTS) {
        return true;
    }
    if (is_letter(byte)) {
        bool is_capital = (byte >= 0xC0 && byte < 0xDF) || is_among(byte, "\x8A\x8C\x8E\x9F");
        return is_capital && is_lower(stats->previous);
    }
    bool may_join_words = is_among(byte, "\x85\x91\x92\x96\x97\xA0\xAA\xAD\xB0\xB4\xB7\xBA");
    return !may_join_words && is_letter(stats->previous) && is_letter(next);
}

static void count_high_byte(struct byte_stats *stats, struct slice rest) {
    uint8_t byte = (uint8_t)rest.data[0];
    stats->high_bytes++;
    stats->run++;
    stats->implausible_bytes +=
        is_implausible(stats, byte, rest.size > 1 ? (uint8_t)rest.data[1] : 0);
    stats->icelandic_letters += is_among(byte, "\xDD\xF0\xFD\xFE");
    stats->acute_vowels += is_among(byte, "\xE1\xE9\xED\xF3\xFA");
    stats->has_unassigned_byte |= is_among(byte, "\x81\x8D\x8F\x90\x9D");
    size_t size = byte < 0xE0 ? 2 : 3 + (byte >= 0xF0);
    if (utf8_valid_size(slice_head(rest, size)) == size) {
        stats->utf8_bytes += size;
        stats->has_latin_utf8 |= byte == 0xC2 || byte == 0xC3;
    }
}

static enum windows1252_fit fit_of(const struct byte_stats *stats) {
    uint64_t allowance = stats->high_bytes * IMPLAUSIBLE_MAX_PERCENT / 100;
    /* Turkish and Baltic letters turn into Icelandic ones, but without Icelandic's many accents. */
    bool is_false_icelandic = stats->icelandic_letters > allowance + 2 * stats->acute_vowels + 2;
    bool is_implausible_text =
        is_false_icelandic || stats->has_unassigned_byte || stats->implausible_bytes > allowance;
    bool has_utf8 = stats->has_latin_utf8 || stats->utf8_bytes > allowance;
    /* Chinese and Japanese code pages make some valid UTF-8 by chance. */
    if (stats->utf8_bytes * 3 >= stats->high_bytes * 2 || (has_utf8 && !is_implausible_text)) {
        return WINDOWS1252_MIXED_WITH_UTF8;
    }
    return is_implausible_text ? WINDOWS1252_UNLIKELY : WINDOWS1252_LIKELY;
}

bool windows1252_detect(const struct spool *input, enum windows1252_fit *fit, struct error *error) {
    struct spool_reader reader = text_reader((struct utf8_text){input, 0});
    struct byte_stats stats = {0};
    bool ok;
    while ((ok = window_fill(&reader, UTF8_MAX_CHARACTER_BYTES, error)) && reader.ready.size > 0) {
        uint8_t byte = (uint8_t)reader.ready.data[0];
        if (byte >= 0x80) {
            count_high_byte(&stats, reader.ready);
        } else {
            stats.run = 0;
        }
        stats.previous = byte;
        window_consume(&reader, 1);
    }
    spool_reader_free(&reader);
    *fit = fit_of(&stats);
    return ok;
}
