/* Finds the coordinates among names. Each name is folded and ranked by how surely it means an axis.
 * A latitude counts only if a longitude has the same stem (what is left without the axis word), and
 * the best-ranked such pair wins. Matching substrings alone would find "lat" in "population". A tie
 * is an error: a guess between pickup_lat and dropoff_lat would be silently wrong. */
#include "proto/import/position/names.h"

#include <utf8proc.h>

#include "base/utf8.h"

enum { FOLDED_MAX_BYTES = 96, CANDIDATES_MAX = 64, CACHED_NAMES = 509, CACHED_NAME_MAX_BYTES = 44 };

/* The lists hold folded words. Where one word contains another, the longer comes first. */
static const char *const AXIS_WORDS[] = {
    [AXIS_LAT] = "latitudine latitude latitud lat breitengrad breedtegraad breddegrad "
                 "szerokoscgeograficzna zemepisnasirka leveysaste enlem lintang viđo широта "
                 "γεωγραφικοπλατοσ خطالعرض 緯度 纬度 北緯 위도",
    [AXIS_LON] = "longitudine longitude longitud long lon lng langengrad laengengrad lengtegraad "
                 "lengdegrad længdegrad długoscgeograficzna zemepisnadelka pituusaste boylam bujur "
                 "kinhđo долгота довгота γεωγραφικομηκοσ خطالطول 経度 经度 經度 東経 경도",
};
static const char *const XY_WORDS[] = {
    [AXIS_LAT] = "northing hochwert y",
    [AXIS_LON] = "easting rechtswert x",
};
static const char *const GRID_WORDS[] = {
    [AXIS_LAT] = "northing hochwert",
    [AXIS_LON] = "easting rechtswert",
};
static const char *const AMBIGUOUS_WORDS[] = {
    [AXIS_LAT] = "breite breedte szerokosc",
    [AXIS_LON] = "laenge lange lengte długosc",
};
static const char *const DIRECTION_WORDS[] = {[AXIS_LAT] = "north n", [AXIS_LON] = "east e"};
static const char STOP_WORDS[] =
    "degrees degree deg decimal dec dd wgs84 wgs epsg 4326 3857 gps geographische geografische geo "
    "coordinates coordinate coordonnees coordonnee coordenadas coordenada coords coord "
    "koordinaten koordinate point position pos 座標 坐标";
static const char PAIR_WORDS[] =
    "location geolocation geometry geom thegeom wkt wktgeom shape geopoint2d georeference loc "
    "coordonneesgeographiques geolocalisation ubicacion координаты";

struct folded_name {
    char text[FOLDED_MAX_BYTES];
    size_t size; /* 0 for a name that is too long to be one we know */
};

static struct slice slice_of_folded(const struct folded_name *folded) {
    return (struct slice){folded->text, folded->size};
}

static bool is_word_character(int32_t code) {
    utf8proc_category_t category = utf8proc_category(code);
    return (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO) ||
           category == UTF8PROC_CATEGORY_ND;
}

static struct folded_name fold(struct slice name) {
    struct folded_name folded = {0};
    int32_t codes[FOLDED_MAX_BYTES];
    ssize_t count = utf8proc_decompose(
        (const uint8_t *)slice_text(name), (ssize_t)name.size, codes, FOLDED_MAX_BYTES,
        UTF8PROC_COMPOSE | UTF8PROC_COMPAT | UTF8PROC_CASEFOLD | UTF8PROC_STRIPMARK);
    if (count <= 0 || count > FOLDED_MAX_BYTES) {
        return folded;
    }
    count = utf8proc_normalize_utf32(codes, count, UTF8PROC_COMPOSE); /* for Hangul */
    for (ssize_t at = 0; at < count; at++) {
        if (folded.size + UTF8_MAX_CHARACTER_BYTES > FOLDED_MAX_BYTES) {
            return (struct folded_name){0};
        }
        if (is_word_character(codes[at])) {
            uint8_t *target = (uint8_t *)folded.text + folded.size;
            folded.size += (size_t)utf8proc_encode_char(codes[at], target);
        }
    }
    return folded;
}

/* Takes the first of `words` that *text starts with. */
static bool take_word(struct slice *text, const char *words) {
    for (struct slice rest = slice_of(words); rest.size > 0;) {
        struct slice word = slice_cut(&rest, ' ');
        if (slice_starts_with(*text, word)) {
            *text = slice_after(*text, word.size);
            return true;
        }
    }
    return false;
}

bool word_is_listed(struct slice text, const char *words) {
    for (struct slice rest = slice_of(words); rest.size > 0;) {
        if (slice_equal(text, slice_cut(&rest, ' '))) {
            return true;
        }
    }
    return false;
}

static struct slice after_stop_words(struct slice text) {
    while (take_word(&text, STOP_WORDS)) {
    }
    return text;
}

/* Whether `text` is one of `words` amid words that add nothing, as in gps_latitude_deg. */
static bool is_qualified_word(struct slice text, const char *words, enum axis axis) {
    text = after_stop_words(text);
    if (!take_word(&text, words)) {
        return false;
    }
    text = after_stop_words(text);
    return text.size == 0 || word_is_listed(text, DIRECTION_WORDS[axis]);
}

struct axis_candidate {
    size_t index;
    enum name_rank rank;
    /* The name around the axis word. Two names pair only if theirs are equal, which keeps
     * popuLATion and LONG_name out. */
    struct folded_name stem;
};

static bool find_stem(struct slice text, const char *words, struct folded_name *stem) {
    for (struct slice rest = slice_of(words); rest.size > 0;) {
        struct slice word = slice_cut(&rest, ' ');
        const char *found = memmem(text.data, text.size, word.data, word.size);
        if (found) {
            struct slice ending = slice_after(text, text.size - word.size);
            size_t before = (size_t)((slice_equal(ending, word) ? ending.data : found) - text.data);
            stem->size = text.size - word.size;
            memcpy(stem->text, text.data, before);
            memcpy(stem->text + before, text.data + before + word.size, stem->size - before);
            return true;
        }
    }
    return false;
}

static struct axis_candidate candidate_of(const struct folded_name *name, enum axis axis) {
    struct slice text = slice_of_folded(name);
    struct axis_candidate candidate = {0};
    if (is_qualified_word(text, AXIS_WORDS[axis], axis)) {
        candidate.rank = word_is_listed(text, AXIS_WORDS[axis]) ? RANK_EXACT : RANK_QUALIFIED;
    } else if (is_qualified_word(text, XY_WORDS[axis], axis)) {
        candidate = (struct axis_candidate){.rank = RANK_XY, .stem = {"+", 1}};
    } else if (is_qualified_word(text, AMBIGUOUS_WORDS[axis], axis)) {
        candidate = (struct axis_candidate){.rank = RANK_AMBIGUOUS, .stem = {"?", 1}};
    } else if (find_stem(text, AXIS_WORDS[axis], &candidate.stem)) {
        candidate.rank = RANK_AFFIXED;
    }
    return candidate;
}

/* Names such as E and site_easting count only in a grid, and only if there are no better ones. */
static struct axis_candidate grid_candidate_of(const struct folded_name *name, enum axis axis) {
    struct slice text = slice_of_folded(name);
    struct axis_candidate candidate = {.stem = {"^", 1}};
    if (word_is_listed(text, DIRECTION_WORDS[axis]) ||
        find_stem(text, GRID_WORDS[axis], &candidate.stem)) {
        candidate.rank = RANK_AMBIGUOUS;
    }
    return candidate;
}

struct axis_candidates {
    struct axis_candidate items[CANDIDATES_MAX];
    size_t count;
};

/* 0 unless the other axis has a name to go with this one. */
static int score_of(const struct import_job *job, const struct axis_candidate *candidate,
                    const struct axis_candidates *others) {
    for (size_t at = 0; at < others->count; at++) {
        if (slice_equal(slice_of_folded(&candidate->stem),
                        slice_of_folded(&others->items[at].stem))) {
            bool means_metres = job->crs.is_projected && candidate->rank == RANK_XY;
            return means_metres ? RANK_EXACT + 1 : (int)candidate->rank;
        }
    }
    return 0;
}

/* Chooses the first of the best candidates, appends all their names, and counts them. */
static size_t choose_axis(const struct import_job *job, const struct axis_candidates both[2],
                          enum axis axis, const struct slice *names, struct axis_choice *choice,
                          struct buffer *listed) {
    int best = 1;
    size_t ties = 0;
    for (size_t at = 0; at < both[axis].count; at++) {
        const struct axis_candidate *candidate = &both[axis].items[at];
        int score = score_of(job, candidate, &both[1 - axis]);
        if (score > best || (score == best && ties == 0)) {
            best = score;
            ties = 0;
            listed->size = 0;
            choice->rank = candidate->rank;
            choice->index[axis] = candidate->index;
        }
        if (score == best) {
            buffer_printf(listed, "%s\"%.*s\"", ties > 0 ? " or " : "",
                          SLICE_SHOWN(names[candidate->index]));
            ties++;
        }
    }
    return ties;
}

static void add_candidates(const struct import_job *job, struct slice name, size_t index,
                           struct axis_candidates both[2]) {
    struct folded_name folded = fold(name);
    for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
        struct axis_candidate candidate = candidate_of(&folded, axis);
        if (job->crs.is_projected && candidate.rank == RANK_NONE) {
            candidate = grid_candidate_of(&folded, axis);
        }
        candidate.index = index;
        if (candidate.rank != RANK_NONE && both[axis].count < CANDIDATES_MAX) {
            both[axis].items[both[axis].count++] = candidate;
        }
    }
}

/* Spares most names the slow folding. */
static bool may_name_axis(const struct import_job *job, struct slice name) {
    return job->crs.is_projected || name.size > CACHED_NAME_MAX_BYTES ||
           name_rank_of(name, AXIS_LAT) != RANK_NONE || name_rank_of(name, AXIS_LON) != RANK_NONE;
}

bool names_choose_axes(const struct import_job *job, const struct slice *names, size_t count,
                       struct axis_choice *choice, struct error *error) {
    struct axis_candidates both[2];
    both[AXIS_LAT].count = both[AXIS_LON].count = 0;
    for (size_t at = 0; at < count; at++) {
        if (may_name_axis(job, names[at])) {
            add_candidates(job, names[at], at, both);
        }
    }
    *choice = (struct axis_choice){0};
    struct buffer lats = {0};
    struct buffer lons = {0};
    size_t lat_count = choose_axis(job, both, AXIS_LAT, names, choice, &lats);
    size_t lon_count = choose_axis(job, both, AXIS_LON, names, choice, &lons);
    bool is_unique = lat_count <= 1 && lon_count <= 1;
    if (!is_unique) {
        error_set(error, ERROR_BAD_BODY,
                  "the latitude could be %.400s, and the longitude %.400s; choose with %s and %s",
                  buffer_text(&lats), buffer_text(&lons), JOB_OPTION(job, "lat", "NAME"),
                  JOB_OPTION(job, "lon", "NAME"));
    }
    buffer_free(&lats);
    buffer_free(&lons);
    return is_unique;
}

static bool names_both_axes(struct slice text, const char *const words[2], enum axis first) {
    for (; text.size > 0; text = slice_after(text, 1)) {
        struct slice rest = text;
        if (take_word(&rest, words[first]) && take_word(&rest, words[1 - first])) {
            return true;
        }
    }
    return false;
}

static enum pair_name pair_name_of(struct slice text) {
    struct folded_name stem;
    /* This spares most names the slow tests. */
    bool has_lat_word = find_stem(text, AXIS_WORDS[AXIS_LAT], &stem);
    if (has_lat_word && names_both_axes(text, AXIS_WORDS, AXIS_LAT)) {
        return PAIR_NAME_LAT_FIRST;
    }
    if ((has_lat_word && names_both_axes(text, AXIS_WORDS, AXIS_LON)) ||
        slice_is(after_stop_words(text), "xy")) {
        return PAIR_NAME_LON_FIRST;
    }
    bool is_pair =
        word_is_listed(text, PAIR_WORDS) || (text.size > 0 && after_stop_words(text).size == 0);
    return is_pair ? PAIR_NAME_UNORDERED : PAIR_NAME_NONE;
}

/* What is known of a name so far. */
struct name_class {
    char name[CACHED_NAME_MAX_BYTES];
    uint8_t size;
    bool has_ranks;
    bool has_pair_name;
    uint8_t ranks[2]; /* by axis */
    uint8_t pair_name;
};

/* Classifying a name takes microseconds, and JSON repeats its keys in every record, so each thread
 * keeps a direct-mapped cache. A name that is too long for it gets a slot that never matches. */
static struct name_class *class_of(struct slice name) {
    static _Thread_local struct name_class cache[CACHED_NAMES];
    struct slice head = slice_head(name, CACHED_NAME_MAX_BYTES);
    size_t hash = 0;
    for (size_t at = 0; at < head.size; at++) {
        hash = hash * 31 + (uint8_t)head.data[at];
    }
    struct name_class *slot = &cache[hash % CACHED_NAMES];
    if (slot->size > CACHED_NAME_MAX_BYTES ||
        !slice_equal(name, (struct slice){slot->name, slot->size})) {
        *slot = (struct name_class){.size = (uint8_t)(head.size + (head.size < name.size))};
        slice_copy(slot->name, head);
    }
    return slot;
}

enum name_rank name_rank_of(struct slice name, enum axis axis) {
    struct name_class *class = class_of(name);
    if (!class->has_ranks) {
        struct folded_name folded = fold(name);
        class->ranks[AXIS_LAT] = (uint8_t)candidate_of(&folded, AXIS_LAT).rank;
        class->ranks[AXIS_LON] = (uint8_t)candidate_of(&folded, AXIS_LON).rank;
        class->has_ranks = true;
    }
    return class->ranks[axis];
}

enum pair_name name_as_pair(struct slice name) {
    struct name_class *class = class_of(name);
    if (!class->has_pair_name) {
        struct folded_name folded = fold(name);
        class->pair_name = (uint8_t)pair_name_of(slice_of_folded(&folded));
        class->has_pair_name = true;
    }
    return class->pair_name;
}

bool name_is_projected(struct slice name, enum axis axis) {
    char text[FOLDED_MAX_BYTES + 1] = {0};
    slice_copy(text, slice_head(name, FOLDED_MAX_BYTES));
    return strcasestr(text, axis == AXIS_LAT ? "northing" : "easting") ||
           strcasestr(text, axis == AXIS_LAT ? "hochwert" : "rechtswert");
}

bool name_is_id(struct slice name) {
    struct folded_name folded = fold(name);
    return word_is_listed(slice_of_folded(&folded), "id geonameid");
}

bool names_are_alike(struct slice a, struct slice b) {
    struct folded_name first = fold(a);
    struct folded_name second = fold(b);
    return first.size > 0 && slice_equal(slice_of_folded(&first), slice_of_folded(&second));
}
