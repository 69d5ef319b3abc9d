/* Well-known text, by recursive descent. */
#include <ctype.h>
#include <stdio.h>

#include "proto/geometry/reader.h"

struct wkt_parser {
    struct geometry_reader *reader;
    struct slice rest;
    bool has_measure_only; /* as in POINT M: the third number is no height */
    struct error *error;
};

static void skip_space(struct wkt_parser *parser) {
    while (parser->rest.size > 0 && byte_is_space(parser->rest.data[0])) {
        parser->rest = slice_after(parser->rest, 1);
    }
}

static bool take_mark(struct wkt_parser *parser, char mark) {
    skip_space(parser);
    bool is_there = parser->rest.size > 0 && parser->rest.data[0] == mark;
    parser->rest = slice_after(parser->rest, is_there);
    return is_there;
}

/* A word or a number; empty at a bracket, a comma or the end. */
static struct slice take_token(struct wkt_parser *parser) {
    skip_space(parser);
    size_t size = 0;
    for (const char *text = parser->rest.data; size < parser->rest.size &&
                                               !byte_is_space(text[size]) && text[size] != ',' &&
                                               text[size] != '(' && text[size] != ')';) {
        size++;
    }
    struct slice token = slice_head(parser->rest, size);
    parser->rest = slice_after(parser->rest, size);
    return token;
}

static bool take_word(struct wkt_parser *parser, const char *word) {
    skip_space(parser);
    if (parser->rest.size == 0 || !isalpha((unsigned char)parser->rest.data[0])) {
        return false;
    }
    struct slice former = parser->rest;
    bool is_there = slice_is_caseless(take_token(parser), word);
    parser->rest = is_there ? parser->rest : former;
    return is_there;
}

static bool fail_expecting(struct wkt_parser *parser, const char *expected) {
    if (parser->rest.size == 0) {
        return FAIL(parser->error, ERROR_BAD_PARAMETER,
                    "the WKT ends before %s; is it cut short, as by a spreadsheet?", expected);
    }
    return FAIL(parser->error, ERROR_BAD_PARAMETER, "expected %s in the WKT, got \"%.*s\"",
                expected, SLICE_SHOWN(slice_head(parser->rest, 20)));
}

typedef bool item_reader(struct wkt_parser *parser);

/* EMPTY, or items in brackets with commas between them. */
static bool read_list(struct wkt_parser *parser, item_reader *read) {
    if (take_word(parser, "EMPTY")) {
        return true;
    }
    if (!take_mark(parser, '(')) {
        return fail_expecting(parser, "'('");
    }
    do {
        if (!read(parser)) {
            return false;
        }
    } while (take_mark(parser, ','));
    return take_mark(parser, ')') || fail_expecting(parser, "',' or ')'");
}

static bool read_position(struct wkt_parser *parser) {
    enum { MOST_EXTRAS = 2, NUMBER_BYTES = 32 };
    parser->reader->position_number++;
    struct slice lon = take_token(parser);
    struct slice lat = take_token(parser);
    if (lat.size == 0) {
        return fail_expecting(parser, "a longitude and a latitude");
    }
    char extra[MOST_EXTRAS * NUMBER_BYTES];
    size_t size = 0;
    struct slice token;
    for (size_t count = 0; count < MOST_EXTRAS && (token = take_token(parser)).size > 0; count++) {
        double number;
        if (!number_parse(token, &number)) {
            return FAIL(parser->error, ERROR_BAD_PARAMETER,
                        "a height must be a number, got \"%.*s\"", SLICE_SHOWN(token));
        }
        size +=
            (size_t)snprintf(extra + size, NUMBER_BYTES, count > 0 ? ",%.15g" : "%.15g", number);
    }
    return geometry_reader_add_position(parser->reader, lon, lat,
                                        (struct slice){extra, parser->has_measure_only ? 0 : size},
                                        parser->error);
}

/* The points of a MULTIPOINT come with brackets or without. */
static bool read_member_point(struct wkt_parser *parser) {
    if (!take_mark(parser, '(')) {
        return take_word(parser, "EMPTY") || read_position(parser);
    }
    return read_position(parser) && (take_mark(parser, ')') || fail_expecting(parser, "')'"));
}

static bool read_path(struct wkt_parser *parser) {
    bool has_points = parser->reader->type == GEOMETRY_MULTI_POINT;
    geometry_reader_begin_path(parser->reader);
    return read_list(parser, has_points ? read_member_point : read_position) &&
           geometry_reader_end_path(parser->reader, parser->error);
}

static bool read_polygon(struct wkt_parser *parser);
static bool read_tagged(struct wkt_parser *parser);

static bool read_geometry(struct wkt_parser *parser, enum geometry_type type) {
    bool has_paths = type == GEOMETRY_POLYGON || type == GEOMETRY_MULTI_LINE_STRING;
    item_reader *read_item = has_paths                        ? read_path
                             : type == GEOMETRY_MULTI_POLYGON ? read_polygon
                             : type == GEOMETRY_COLLECTION    ? read_tagged
                                                              : NULL;
    return geometry_reader_open(parser->reader, type, parser->error) &&
           (read_item ? read_list(parser, read_item) : read_path(parser)) &&
           geometry_reader_close(parser->reader, parser->error);
}

static bool read_polygon(struct wkt_parser *parser) {
    return read_geometry(parser, GEOMETRY_POLYGON);
}

/* Takes a type's name, and then any Z or M: a word of its own, or the end of that name. */
static enum geometry_type take_type(struct wkt_parser *parser, struct slice *word) {
    struct slice name = *word = take_token(parser);
    while (name.size > 0 && strchr("ZMzm", name.data[name.size - 1])) {
        name.size--;
    }
    parser->has_measure_only =
        slice_is_caseless(slice_after(*word, name.size), "M") ||
        (!take_word(parser, "Z") && !take_word(parser, "ZM") && take_word(parser, "M"));
    return geometry_type_by_name(name);
}

static bool read_tagged(struct wkt_parser *parser) {
    struct slice word;
    enum geometry_type type = take_type(parser, &word);
    if (!type) {
        return FAIL(parser->error, ERROR_BAD_PARAMETER,
                    "expected WKT such as POLYGON ((0 0, 1 0, 1 1, 0 0)), without curves, got "
                    "\"%.*s\"",
                    SLICE_SHOWN(word));
    }
    return read_geometry(parser, type);
}

/* As with points, the coordinates must fit the system that the user has named. */
static struct slice without_srid(struct slice text) {
    text = slice_trim(text);
    if (slice_is_caseless(slice_head(text, strlen("SRID=")), "SRID=")) {
        slice_cut(&text, ';');
    }
    return text;
}

bool wkt_is_likely(struct slice text) {
    struct wkt_parser parser = {.rest = without_srid(text)};
    struct slice word;
    return take_type(&parser, &word) && (take_mark(&parser, '(') || take_word(&parser, "EMPTY"));
}

bool wkt_read(struct geometry_reader *reader, struct slice text, struct error *error) {
    struct wkt_parser parser = {reader, without_srid(text), .error = error};
    bool is_read = read_tagged(&parser);
    skip_space(&parser);
    if (is_read && parser.rest.size > 0) {
        is_read = fail_expecting(&parser, "the end");
    }
    return is_read || geometry_reader_fail(reader, error);
}
