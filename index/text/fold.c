/* Two ways of writing that mean the same can be folded into one only if that loses no match. This
 * holds where one letter stands for another inside a word, as with case, accents and the Persian
 * and Arabic forms of a letter. It fails where the choice moves the ends of words or cannot be
 * undone: joining at apostrophes would hide the "aquila" of L'Aquila, and reading every "ue" as "u"
 * would make "blue" find Blu. Such text has several spellings instead. A point is posted under the
 * words of all of them, and a query matches by any. Most text has one, and pays nothing. */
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

/* What gets typed for an apostrophe, okina, ayin or geresh, and the Catalan middle dot. */
static const struct code_range APOSTROPHES[] = {
    {0x0027, 0x0027}, {0x0060, 0x0060}, {0x00B7, 0x00B7}, {0x02B9, 0x02BF}, {0x02C8, 0x02C8},
    {0x02CA, 0x02CB}, {0x055A, 0x055A}, {0x05F3, 0x05F4}, {0x07F4, 0x07F5}, {0x2018, 0x2019},
    {0x201B, 0x201B}, {0x2032, 0x2032}, {0x2035, 0x2035}, {0x275B, 0x275C}, {0xA78C, 0xA78C},
};

enum { OKINA = 0x02BB, DIAERESIS = 0x0308, RING_ABOVE = 0x030A, ZERO_WIDTH_NON_JOINER = 0x200C };

/* Each table of these is in rising order. */
struct letter_replacement {
    int32_t letter;
    const char *text;
};

/* Letters that Unicode does not take apart, though a keyboard without them does. */
static const struct letter_replacement PLAIN_LETTERS[] = {
    {0x00E6, "ae"}, {0x00F0, "d"}, {0x00F8, "o"}, {0x00FE, "th"}, {0x0111, "d"},
    {0x0127, "h"},  {0x0131, "i"}, {0x0142, "l"}, {0x014B, "n"},  {0x0153, "oe"},
    {0x0167, "t"},  {0x01DD, "e"}, {0x0259, "e"},
};

/* Those that it also writes in a second way. For the umlauts, see digraph_letter. */
static const struct letter_replacement DIGRAPHS[] = {{0x00F8, "oe"}, {0x0111, "dj"}};

/* Not in format 1: the hooked and open letters of African alphabets; Hebrew final forms; and the
 * forms of alef, heh, kaf, noon and yeh, which differ between Arabic, Persian, Pashto and Urdu. */
static const struct letter_replacement LETTER_VARIANTS[] = {
    {0x0199, "k"},      {0x01B4, "y"},      {0x0253, "b"},      {0x0254, "o"},
    {0x0256, "d"},      {0x0257, "d"},      {0x025B, "e"},      {0x05DA, "\u05DB"},
    {0x05DD, "\u05DE"}, {0x05DF, "\u05E0"}, {0x05E3, "\u05E4"}, {0x05E5, "\u05E6"},
    {0x0629, "\u0647"}, {0x0649, "\u064A"}, {0x0671, "\u0627"}, {0x0672, "\u0627"},
    {0x0673, "\u0627"}, {0x06A9, "\u0643"}, {0x06AA, "\u0643"}, {0x06BA, "\u0646"},
    {0x06BE, "\u0647"}, {0x06C1, "\u0647"}, {0x06C3, "\u0647"}, {0x06CC, "\u064A"},
    {0x06CD, "\u064A"}, {0x06D0, "\u064A"}, {0x06D2, "\u064A"}, {0x06D5, "\u0647"},
};

static const char *find_replacement(const struct letter_replacement *table, size_t count,
                                    int32_t code) {
    for (size_t at = 0; at < count && code >= table[at].letter; at++) {
        if (code == table[at].letter) {
            return table[at].text;
        }
    }
    return NULL;
}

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
    unsigned options;
    unsigned variations; /* those that the text so far has a use for */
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
            if (byte == '\'' || byte == '`') {
                folding->variations |= FOLD_JOINED;
                if (folding->options & FOLD_JOINED) {
                    continue;
                }
            }
            if (byte == '*' && folding->options & FOLD_KEEPS_STARS) {
                *target++ = '*';
            }
            *target++ = ' ';
            last = CLASS_SEPARATOR;
        }
    }
    folding->last = last;
    buffer_end_at(folding->out, target);
}

/* Notes that the text has a use for the variation, and returns whether it is asked for. */
static bool takes_variation(struct fold_state *folding, enum fold_option variation) {
    folding->variations |= variation;
    return folding->options & variation;
}

/* Unicode keeps each script's ten digits together and in order. */
static char ascii_digit(int32_t digit) {
    int32_t first = digit;
    while (utf8proc_category(first - 1) == UTF8PROC_CATEGORY_ND) {
        first--;
    }
    return (char)('0' + (digit - first) % 10);
}

/* NULL if the letter stays as it is. */
static const char *replacement_of(struct fold_state *folding, int32_t letter) {
    const char *text = find_replacement(DIGRAPHS, COUNT_OF(DIGRAPHS), letter);
    if (text) {
        if (takes_variation(folding, FOLD_TRANSLITERATED)) {
            return text;
        }
    }
    text = find_replacement(PLAIN_LETTERS, COUNT_OF(PLAIN_LETTERS), letter);
    if (text || folding->options & FOLD_AS_FORMAT_1) {
        return text;
    }
    return find_replacement(LETTER_VARIANTS, COUNT_OF(LETTER_VARIANTS), letter);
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
    bool becomes_ascii = category == UTF8PROC_CATEGORY_ND && !(folding->options & FOLD_AS_FORMAT_1);
    if (becomes_ascii && is_unspaced) {
        /* The main spelling keeps a Thai digit in its run, where any part can be found. */
        becomes_ascii = takes_variation(folding, FOLD_TRANSLITERATED);
    }
    if (becomes_ascii) {
        fold_ascii(folding, (struct slice){&(char){ascii_digit(code)}, 1});
        return;
    }
    begin_character(folding, is_unspaced ? CLASS_UNSPACED : CLASS_SPACED);
    const char *replacement = is_unspaced ? NULL : replacement_of(folding, code);
    if (replacement) {
        buffer_append_text(folding->out, replacement);
        return;
    }
    uint8_t *target = (uint8_t *)buffer_reserve(folding->out, 4);
    folding->out->size += (size_t)utf8proc_encode_char(code, target);
}

/* The spacing accents that serve as apostrophes would decompose into a space and a mark. The
 * Persian half-space would vanish; like an okina, it is typed as a space or not at all. */
static int32_t keep_apostrophe(int32_t code, void *context) {
    const struct fold_state *folding = context;
    if (code == ZERO_WIDTH_NON_JOINER && !(folding->options & FOLD_AS_FORMAT_1)) {
        return OKINA;
    }
    bool is_apostrophe = code == 0x00B4 || code == 0x0384 || code == 0x1FBD || code == 0x1FBF ||
                         code == 0x1FFD || code == 0x1FFE;
    return is_apostrophe ? '\'' : code;
}

static ssize_t decompose(struct fold_state *folding, struct slice text, int32_t *codes,
                         size_t capacity) {
    return utf8proc_decompose_custom((const uint8_t *)text.data, (ssize_t)text.size, codes,
                                     (ssize_t)capacity,
                                     UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_CASEFOLD |
                                         UTF8PROC_IGNORE | UTF8PROC_STABLE,
                                     keep_apostrophe, folding);
}

/* The letter that is typed for a mark: ä, ö, ü and å are also ae, oe, ue and aa. Else 0. */
static int32_t digraph_letter(int32_t base, int32_t mark) {
    if (mark == DIAERESIS && (base == 'a' || base == 'o' || base == 'u')) {
        return 'e';
    }
    return mark == RING_ABOVE && base == 'a' ? 'a' : 0;
}

enum { DROPPED = -1 };

/* What becomes of a decomposed character that follows `previous`: itself, another, or DROPPED. */
static int32_t fold_mark(struct fold_state *folding, int32_t previous, int32_t code) {
    if (code >= 'a' && code <= 'z') {
        return code;
    }
    if (is_in(APOSTROPHES, COUNT_OF(APOSTROPHES), code)) {
        if (utf8proc_category(code) <= UTF8PROC_CATEGORY_LO) {
            folding->variations |= FOLD_SPLIT; /* any other parts words already */
        }
        if (takes_variation(folding, FOLD_JOINED)) {
            return DROPPED;
        }
        if (folding->options & FOLD_SPLIT) {
            return ' ';
        }
    }
    int32_t letter = digraph_letter(previous, code);
    if (letter != 0) {
        return takes_variation(folding, FOLD_TRANSLITERATED) ? letter : DROPPED;
    }
    return is_in(ACCENTS, COUNT_OF(ACCENTS), code) ? DROPPED : code;
}

/* Bytes that are not UTF-8 give no words. */
static void fold_unicode(struct fold_state *folding, struct slice text) {
    int32_t small[256];
    int32_t *codes = small;
    ssize_t count = decompose(folding, text, codes, COUNT_OF(small));
    if (count > (ssize_t)COUNT_OF(small)) {
        codes = memory_new((size_t)count, sizeof *codes);
        count = decompose(folding, text, codes, (size_t)count);
    }
    ssize_t kept = 0;
    for (ssize_t at = 0; at < count; at++) {
        int32_t code = fold_mark(folding, kept > 0 ? codes[kept - 1] : 0, codes[at]);
        if (code != DROPPED) {
            codes[kept++] = code;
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

unsigned fold_append(struct buffer *out, struct slice text, unsigned options) {
    struct fold_state folding = {out, options, 0, CLASS_SEPARATOR};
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
    return folding.variations;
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
