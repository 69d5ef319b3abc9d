/* The closest place on an edge has no closed form, and the distance can dip several times along
 * one edge, as where it curls round a pole. So it is found by branch and bound.
 *
 * A piece of the edge stays close to the great-circle arc between its ends: within an eighth of its
 * second derivative, which shrinks fourfold when the piece is halved. The arc's closest place does
 * have a closed form. The edge's place at the same share is a candidate, and nothing on the piece
 * can beat that by more than twice the gap between arc and piece. Pieces that could still win are
 * halved, until the gap is below the tolerance. An edge of 100 m is done at once.
 *
 * Usually two or three pieces survive a round. But all of a parallel is equally far from the pole,
 * and would be cut into millions. So only the BEAM_WIDTH closest pieces go on. More survive only
 * where the distance is nearly level, and over an arc of at most SECTION_DEGREES it is too smooth
 * to hide a dip between candidates. */
#include "index/geo/edge.h"

#include "base/memory.h"

enum { SECTION_DEGREES = 20, BEAM_WIDTH = 16, PIECE_WORK = 4 };

struct box edge_box(const struct edge *edge) {
    bool rises = edge->west_lat < edge->east_lat;
    return (struct box){edge->west_lon < -LON_MAX ? -LON_MAX : (int32_t)edge->west_lon,
                        rises ? edge->west_lat : edge->east_lat,
                        edge->east_lon > LON_MAX ? LON_MAX : (int32_t)edge->east_lon,
                        rises ? edge->east_lat : edge->west_lat};
}

static double width_of(const struct edge *edge) {
    return (double)(edge->east_lon - edge->west_lon);
}

static double rise_of(const struct edge *edge) {
    return (double)edge->east_lat - edge->west_lat;
}

static size_t section_count(const struct edge *edge) {
    return 1 +
           (size_t)((width_of(edge) + fabs(rise_of(edge))) / SECTION_DEGREES / UNITS_PER_DEGREE);
}

/* `units` lies within 180 degrees of zero. */
static double sine_of(double units) {
    double size = fabs(units);
    return copysign(sphere_sine((size > LAT_MAX ? LON_MAX - size : size) * RADIANS_PER_UNIT),
                    units);
}

static double cosine_of(double units) {
    return sine_of(LAT_MAX - fabs(units));
}

/* In the unit sphere, turned so that the centre has longitude 0. */
struct vector {
    double x;
    double y;
    double z;
};

static double dot(struct vector a, struct vector b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static struct vector add_scaled(struct vector a, double scale, struct vector b) {
    return (struct vector){a.x + scale * b.x, a.y + scale * b.y, a.z + scale * b.z};
}

/* By the chord to `b` or to its antipode, whichever is shorter and so more precise. */
static double metres_between(struct vector a, struct vector b) {
    bool is_near = dot(a, b) >= 0;
    struct vector chord = add_scaled(a, is_near ? -1 : 1, b);
    double radians = 2 * sphere_arcsine(sqrt(dot(chord, chord)) / 2);
    return (is_near ? radians : M_PI - radians) * EARTH_RADIUS_M;
}

struct closest_search {
    const struct edge *edge;
    int32_t centre_lon;
    struct vector centre;
    double most_m;
    struct edge_place best;
    uint64_t work;
};

static struct vector vector_at(const struct closest_search *search, double share) {
    const struct edge *edge = search->edge;
    double lat = edge->west_lat + share * rise_of(edge);
    double lon = (double)(edge->west_lon - search->centre_lon) + share * width_of(edge);
    if (fabs(lon) > LON_MAX) {
        lon = remainder(lon, (double)LON_TURN);
    }
    double cos_lat = cosine_of(lat);
    return (struct vector){cos_lat * cosine_of(lon), cos_lat * sine_of(lon), sine_of(lat)};
}

/* How far along the chord from `a` to `b` the arc's closest place is seen from the earth's middle.
 * The chord is square to `middle`, so taking that off the centre only removes rounding errors. */
static double closest_share_of_arc(struct vector a, struct vector b, struct vector centre) {
    struct vector chord = add_scaled(b, -1, a);
    struct vector middle = add_scaled(a, 0.5, chord);
    double height = dot(centre, middle) / dot(middle, middle);
    double lean = dot(add_scaled(centre, -height, middle), chord);
    double span = dot(chord, chord) * height;
    if (2 * fabs(lean) < span) {
        return 0.5 + lean / span;
    }
    return lean > 0 ? 1 : 0;
}

struct piece {
    double from; /* a share of the edge */
    double distance_m;
};

static struct piece try_piece(struct closest_search *search, double from, double size) {
    double share =
        from + size * closest_share_of_arc(vector_at(search, from), vector_at(search, from + size),
                                           search->centre);
    double distance_m = metres_between(vector_at(search, share), search->centre);
    if (distance_m < search->best.distance_m) {
        search->best = (struct edge_place){share, distance_m};
    }
    search->work += PIECE_WORK;
    return (struct piece){from, distance_m};
}

/* The closest pieces of one round, closest first. */
struct beam {
    struct piece pieces[BEAM_WIDTH + 1];
    size_t count;
};

static void beam_add(struct beam *beam, struct piece piece) {
    size_t at = beam->count;
    for (; at > 0 && beam->pieces[at - 1].distance_m > piece.distance_m; at--) {
        beam->pieces[at] = beam->pieces[at - 1];
    }
    beam->pieces[at] = piece;
    beam->count += beam->count < BEAM_WIDTH;
}

/* By how much a piece of that size may be closer than its candidate. The 2.1 is twice the gap, and
 * a little for taking it from the chord up to the sphere. */
static double doubt_m_of(const struct edge *edge, double size) {
    struct box box = edge_box(edge);
    int32_t widest_lat = box.south > 0 ? box.south : box.north < 0 ? box.north : 0;
    double rise = fabs(rise_of(edge)) * size * RADIANS_PER_UNIT;
    double width = width_of(edge) * size * RADIANS_PER_UNIT;
    double bend = rise * rise + 2 * rise * width + width * width * sphere_cos_lat(widest_lat);
    return 2.1 * bend / 8 * EARTH_RADIUS_M;
}

static void search_section(struct closest_search *search, double from, double size) {
    struct beam beams[2];
    struct beam *beam = &beams[0];
    beam->pieces[0] = try_piece(search, from, size);
    beam->count = 1;
    double doubt_m = doubt_m_of(search->edge, size);
    while (beam->count > 0 && doubt_m > EDGE_TOLERANCE_M) {
        struct beam *halves = &beams[beam == &beams[0]];
        double worst_m = fmin(search->best.distance_m, search->most_m) + doubt_m;
        size /= 2;
        doubt_m /= 4;
        halves->count = 0;
        for (size_t at = 0; at < beam->count && beam->pieces[at].distance_m <= worst_m; at++) {
            beam_add(halves, try_piece(search, beam->pieces[at].from, size));
            beam_add(halves, try_piece(search, beam->pieces[at].from + size, size));
        }
        beam = halves;
    }
}

/* Exact, so that a border belongs to its shape whatever the rounding. */
static bool lies_on(const struct edge *edge, struct point point) {
    struct box box = edge_box(edge);
    if (point.lat < box.south || point.lat > box.north) {
        return false;
    }
    int64_t lon = point.lon - (point.lon - edge->west_lon) / LON_TURN * LON_TURN;
    for (; lon <= edge->east_lon; lon += LON_TURN) {
        if (lon >= edge->west_lon && edge_side_of(edge, point.lat, lon) == 0) {
            return true;
        }
    }
    return false;
}

struct edge_place edge_closest(const struct edge *edge, const struct sphere_origin *centre,
                               double most_m, uint64_t *work) {
    struct closest_search search = {.edge = edge,
                                    .centre_lon = centre->point.lon,
                                    .centre = {centre->cos_lat, 0, centre->sin_lat},
                                    .most_m = most_m,
                                    .best.distance_m = INFINITY};
    size_t count = section_count(edge);
    for (size_t at = 0; at < count; at++) {
        search_section(&search, (double)at / (double)count, 1 / (double)count);
    }
    *work += search.work;
    if (search.best.distance_m <= EDGE_TOLERANCE_M && lies_on(edge, centre->point)) {
        search.best.distance_m = 0;
    }
    search.best.share = fmin(search.best.share, 1);
    return search.best;
}

/* The length that the edge would have if all of it were as it is at that share. */
static double pace_m(const struct edge *edge, double share) {
    double rise = rise_of(edge);
    double width = width_of(edge) * cosine_of(edge->west_lat + share * rise);
    return sqrt(rise * rise + width * width) * RADIANS_PER_UNIT * EARTH_RADIUS_M;
}

/* An elliptic integral. Five-point Gauss-Legendre quadrature of each section gives it to ten
 * digits, also at a pole. For an edge of a road, its middle alone is right to a micrometre. */
double edge_length_m(const struct edge *edge, double share) {
    static const struct {
        double place;
        double weight;
    } NODES[] = {{0.046910077030668004, 0.11846344252809454},
                 {0.23076534494715845, 0.23931433524968324},
                 {0.5, 0.28444444444444444},
                 {0.76923465505284155, 0.23931433524968324},
                 {0.95308992296933200, 0.11846344252809454}};
    if (width_of(edge) + fabs(rise_of(edge)) < UNITS_PER_DEGREE / 100.0) {
        return share * pace_m(edge, share / 2);
    }
    size_t count = section_count(edge);
    double size = share / (double)count;
    double length_m = 0;
    for (size_t section = 0; section < count; section++) {
        for (size_t at = 0; at < COUNT_OF(NODES); at++) {
            length_m += NODES[at].weight * pace_m(edge, ((double)section + NODES[at].place) * size);
        }
    }
    return length_m * size;
}
