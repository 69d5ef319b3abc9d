#include "index/text/fold.h"

#include <stdlib.h>
#include <utf8proc.h>

#include "base/memory.h"

struct code_range {
    int32_t first;
    int32_t last;
};

/* Marks that people leave out when they type. Others, such as Indic vowels, are letters. */
static const struct code_range ACCENTS[] = {
    {0x02B9, 0x02BF}, /* the okina and ayin of transliterated names */
    {0x0300, 0x036F}, {0x0483, 0x0489}, {0x0591, 0x05BD}, {0x05BF, 0x05BF}, {0x05C1, 0x05C2},
    {0x05C4, 0x05C7}, {0x0610, 0x061A}, {0x0640, 0x0640}, {0x064B, 0x065F}, {0x0670, 0x0670},
    {0x1AB0, 0x1AFF}, {0x1DC0, 0x1DFF}, {0x20D0, 0x20FF}, {0xFE20, 0xFE2F},
};

static const struct code_range UNSPACED_SCRIPTS[] = {
    {0x0E00, 0x11FF}, {0x1780, 0x17FF}, {0x2E80, 0x9FFF},
    {0xAC00, 0xD7FF}, {0xF900, 0xFAFF}, {0x20000, 0x3FFFF},
};

/* Letters that Unicode does not take apart, though a keyboard without them does. */
static const struct {
    int32_t letter;
    const char *plain;
} PLAIN_LETTERS[] = {
    {0x00E6, "ae"}, {0x00F0, "d"}, {0x00F8, "o"}, {0x00FE, "th"}, {0x0111, "d"},
    {0x0127, "h"},  {0x0131, "i"}, {0x0142, "l"}, {0x014B, "n"},  {0x0153, "oe"},
    {0x0167, "t"},  {0x01DD, "e"}, {0x0259, "e"},
};

static bool is_in(const struct code_range *ranges, size_t count, int32_t code) {
    for (size_t at = 0; at < count && code >= ranges[at].first; at++) {
        if (code <= ranges[at].last) {
            return true;
        }
    }
    return false;
}

enum character_class { CLASS_SEPARATOR, CLASS_SPACED, CLASS_UNSPACED };

struct fold_state {
    struct buffer *out;
    bool keeps_stars;
    enum character_class last;
};

/* Ends the word before it unless the next character is of the same class. */
static void begin_character(struct fold_state *folding, enum character_class next) {
    if (folding->last != CLASS_SEPARATOR && folding->last != next) {
        buffer_append_byte(folding->out, ' ');
    }
    folding->last = next;
}

/* Most text takes only this path, so it writes without checking for room at each byte. */
static void fold_ascii(struct fold_state *folding, struct slice text) {
    char *target = buffer_reserve(folding->out, 2 * text.size + 1);
    enum character_class last = folding->last;
    for (size_t at = 0; at < text.size; at++) {
        char byte = text.data[at];
        char lower = (char)(byte | 0x20);
        if ((lower >= 'a' && lower <= 'z') || byte_is_digit(byte)) {
            if (last == CLASS_UNSPACED) {
                *target++ = ' ';
            }
            *target++ = lower;
            last = CLASS_SPACED;
        } else if (last != CLASS_SEPARATOR) {
            if (byte == '*' && folding->keeps_stars) {
                *target++ = '*';
            }
            *target++ = ' ';
            last = CLASS_SEPARATOR;
        }
    }
    folding->last = last;
    buffer_end_at(folding->out, target);
}

static void fold_code_point(struct fold_state *folding, int32_t code) {
    if (code < 0x80) {
        fold_ascii(folding, (struct slice){&(char){(char)code}, 1});
        return;
    }
    utf8proc_category_t category = utf8proc_category(code);
    if (category < UTF8PROC_CATEGORY_LU || category > UTF8PROC_CATEGORY_NO) {
        begin_character(folding, CLASS_SEPARATOR); /* not a letter, mark or number */
        return;
    }
    bool is_unspaced = is_in(UNSPACED_SCRIPTS, COUNT_OF(UNSPACED_SCRIPTS), code);
    begin_character(folding, is_unspaced ? CLASS_UNSPACED : CLASS_SPACED);
    for (size_t at = 0; at < COUNT_OF(PLAIN_LETTERS); at++) {
        if (PLAIN_LETTERS[at].letter == code) {
            buffer_append_text(folding->out, PLAIN_LETTERS[at].plain);
            return;
        }
    }
    uint8_t *target = (uint8_t *)buffer_reserve(folding->out, 4);
    folding->out->size += (size_t)utf8proc_encode_char(code, target);
}

static ssize_t decompose(struct slice text, int32_t *codes, size_t capacity) {
    return utf8proc_decompose((const uint8_t *)text.data, (ssize_t)text.size, codes,
                              (ssize_t)capacity,
                              UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_CASEFOLD |
                                  UTF8PROC_IGNORE | UTF8PROC_STABLE);
}

/* Bytes that are not UTF-8 give no words. */
static void fold_unicode(struct fold_state *folding, struct slice text) {
    int32_t small[256];
    int32_t *codes = small;
    ssize_t count = decompose(text, codes, COUNT_OF(small));
    if (count > (ssize_t)COUNT_OF(small)) {
        codes = memory_new((size_t)count, sizeof *codes);
        count = decompose(text, codes, (size_t)count);
    }
    ssize_t kept = 0;
    for (ssize_t at = 0; at < count; at++) {
        if (!is_in(ACCENTS, COUNT_OF(ACCENTS), codes[at])) {
            codes[kept++] = codes[at];
        }
    }
    /* Composing again restores Korean syllables and voiced kana. */
    kept = utf8proc_normalize_utf32(codes, kept, UTF8PROC_COMPOSE | UTF8PROC_STABLE);
    for (ssize_t at = 0; at < kept; at++) {
        fold_code_point(folding, codes[at]);
    }
    if (codes != small) {
        free(codes);
    }
}

/* The size of a piece that can be folded alone. utf8proc sorts a run of marks in quadratic time,
 * so pieces are kept short; they end at a space where there is one. */
static size_t piece_size(struct slice text) {
    enum { PIECE_MAX_BYTES = 1024 };
    if (text.size <= PIECE_MAX_BYTES) {
        return text.size;
    }
    const char *space = memrchr(text.data + 1, ' ', PIECE_MAX_BYTES);
    size_t size = space ? (size_t)(space - text.data) : PIECE_MAX_BYTES;
    while (size > 1 && (text.data[size] & 0xC0) == 0x80) {
        size--;
    }
    return size;
}

bool fold_is_ascii(struct slice text) {
    size_t at = 0;
    while (at < text.size && (uint8_t)text.data[at] < 0x80) {
        at++;
    }
    return at == text.size;
}

void fold_append(struct buffer *out, struct slice text, bool keeps_stars) {
    struct fold_state folding = {out, keeps_stars, CLASS_SEPARATOR};
    while (text.size > 0) {
        struct slice piece = slice_head(text, piece_size(text));
        text = slice_after(text, piece.size);
        if (fold_is_ascii(piece)) {
            fold_ascii(&folding, piece);
        } else {
            fold_unicode(&folding, piece);
        }
    }
    begin_character(&folding, CLASS_SEPARATOR);
}

bool fold_is_unspaced(struct slice word) {
    int32_t code;
    return word.size >= 3 && (uint8_t)word.data[0] >= 0xE0 &&
           utf8proc_iterate((const uint8_t *)word.data, (ssize_t)word.size, &code) > 0 &&
           is_in(UNSPACED_SCRIPTS, COUNT_OF(UNSPACED_SCRIPTS), code);
}

size_t fold_character_size(struct slice word) {
    size_t size = 1;
    while (size < word.size && (word.data[size] & 0xC0) == 0x80) {
        size++;
    }
    return size;
}
