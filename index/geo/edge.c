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

static struct vector vector_on(const struct edge *edge, double share, int64_t centre_lon) {
    double lat = edge->west_lat + share * rise_of(edge);
    double lon = (double)(edge->west_lon - centre_lon) + share * width_of(edge);
    if (fabs(lon) > LON_MAX) {
        lon = remainder(lon, (double)LON_TURN);
    }
    double cos_lat = cosine_of(lat);
    return (struct vector){cos_lat * cosine_of(lon), cos_lat * sine_of(lon), sine_of(lat)};
}

static struct vector vector_at(const struct closest_search *search, double share) {
    return vector_on(search->edge, share, search->centre_lon);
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

/* No second derivative of the place's vector by the share is longer. */
static double most_bend_of(const struct edge *edge) {
    double span = (width_of(edge) + fabs(rise_of(edge))) * RADIANS_PER_UNIT;
    return span * span;
}

/* From afar, one end is mostly so much closer than the other that no bend between them can beat it.
 */
static bool find_closest_end(struct closest_search *search) {
    const double rounding = 1e-14;
    struct vector ends[] = {vector_at(search, 0), vector_at(search, 1)};
    double lean = dot(search->centre, add_scaled(ends[1], -1, ends[0]));
    search->work += PIECE_WORK;
    if (fabs(lean) < most_bend_of(search->edge) / 2 + rounding) {
        return false;
    }
    search->best = (struct edge_place){lean > 0, metres_between(ends[lean > 0], search->centre)};
    return true;
}

/* The haversine is linear in the place's vector, so it sags between the ends by no more than that
 * does. From afar this is much closer than the edge's box. */
double edge_min_separation(const struct edge *edge, double end_separation) {
    const double rounding = 1e-10;
    double sag = most_bend_of(edge) / 16;
    if (end_separation <= 0.5) {
        return end_separation * (1 - rounding) - sag * (1 + rounding);
    }
    double to_antipode = (0.25 / end_separation + sag) * (1 + rounding);
    return to_antipode < 0.5 ? 0.25 / to_antipode : 1 - to_antipode;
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
    size_t count = find_closest_end(&search) ? 0 : section_count(edge);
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

struct point edge_point_toward(const struct edge *edge, double share,
                               const struct sphere_origin *centre, double way_m) {
    if (way_m == 0) {
        return (struct point){(int32_t)llround(edge->west_lat + share * rise_of(edge)),
                              lon_wrapped(edge->west_lon + llround(share * width_of(edge)))};
    }
    struct vector start = vector_on(edge, share, centre->point.lon);
    struct vector chord =
        add_scaled((struct vector){centre->cos_lat, 0, centre->sin_lat}, -1, start);
    struct vector heading = add_scaled(chord, -dot(chord, start), start);
    double size = sqrt(dot(heading, heading));
    if (size < 1e-12) { /* from the antipode, every way leads there */
        heading = fabs(start.z) < 0.5 ? (struct vector){-start.y, start.x, 0}
                                      : (struct vector){start.z, 0, -start.x};
        size = sqrt(dot(heading, heading));
    }
    double radians = way_m / EARTH_RADIUS_M;
    struct vector end =
        add_scaled(add_scaled(start, cos(radians) - 1, start), sin(radians) / size, heading);
    int64_t lon = centre->point.lon + llround(atan2(end.y, end.x) / RADIANS_PER_UNIT);
    return (struct point){(int32_t)llround(atan2(end.z, hypot(end.x, end.y)) / RADIANS_PER_UNIT),
                          lon_wrapped(lon)};
}

static bool straddles(const struct edge *edge, const struct edge *line) {
    return edge_side_of(line, edge->west_lat, edge->west_lon) *
               edge_side_of(line, edge->east_lat, edge->east_lon) <=
           0;
}

bool edges_touch(const struct edge *a, const struct edge *b) {
    return box_intersects(edge_box(a), edge_box(b)) && straddles(a, b) && straddles(b, a);
}

/* Two edges, by the same branch and bound. Arcs that do not cross are closest at an end of one of
 * them, so a pair of pieces has four candidates. The piece with more doubt is halved. */

struct arc {
    const struct edge *edge;
    double from; /* shares of the edge */
    double size;
    struct vector ends[2];
};

static struct arc arc_of(const struct edge *edge, double from, double size) {
    return (struct arc){
        edge, from, size, {vector_on(edge, from, 0), vector_on(edge, from + size, 0)}};
}

static double doubt_m_of_arc(const struct arc *arc) {
    bool is_too_long = arc->size * (double)section_count(arc->edge) > 1;
    return is_too_long ? INFINITY : doubt_m_of(arc->edge, arc->size);
}

static double metres_from_ends(const struct arc *arc, const struct arc *other) {
    double least_m = INFINITY;
    for (size_t at = 0; at < 2; at++) {
        double share = closest_share_of_arc(other->ends[0], other->ends[1], arc->ends[at]);
        struct vector place = vector_on(other->edge, other->from + other->size * share, 0);
        least_m = fmin(least_m, metres_between(place, arc->ends[at]));
    }
    return least_m;
}

/* By a margin, within which the ends tell as much, and rounding could part arcs of one circle. */
static bool has_end_on_each_side(const struct arc *arc, const struct arc *other) {
    struct vector a = other->ends[0];
    struct vector b = add_scaled(other->ends[1], -1, a);
    struct vector normal = {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
    double margin = sqrt(dot(normal, normal)) * (EDGE_TOLERANCE_M / 2 / EARTH_RADIUS_M);
    double first = dot(normal, add_scaled(arc->ends[0], -1, a));
    double second = dot(normal, add_scaled(arc->ends[1], -1, a));
    return fmin(first, second) < -margin && fmax(first, second) > margin;
}

static bool arcs_come_within(struct arc a, struct arc b, double most_m,
                             const struct work_meter *meter) {
    double a_doubt_m = doubt_m_of_arc(&a);
    double b_doubt_m = doubt_m_of_arc(&b);
    double least_m = fmin(metres_from_ends(&a, &b), metres_from_ends(&b, &a));
    if (!work_meter_spend(meter, 3 * PIECE_WORK) || least_m <= most_m) {
        return true;
    }
    bool do_cross = dot(a.ends[0], b.ends[0]) > 0 && has_end_on_each_side(&a, &b) &&
                    has_end_on_each_side(&b, &a);
    if (!(a_doubt_m + b_doubt_m > EDGE_TOLERANCE_M)) {
        return do_cross;
    }
    if (!do_cross && least_m - a_doubt_m - b_doubt_m > most_m) {
        return false;
    }
    struct arc kept = a_doubt_m < b_doubt_m ? a : b;
    struct arc cut = a_doubt_m < b_doubt_m ? b : a;
    double half = cut.size / 2;
    return arcs_come_within(arc_of(cut.edge, cut.from, half), kept, most_m, meter) ||
           arcs_come_within(arc_of(cut.edge, cut.from + half, half), kept, most_m, meter);
}

static bool is_point(const struct edge *edge) {
    return width_of(edge) == 0 && rise_of(edge) == 0;
}

/* A point is measured as any centre is, so that the two cannot disagree. */
bool edges_come_within(const struct edge *a, const struct edge *b, double most_m,
                       const struct work_meter *meter) {
    if (!is_point(a) && !is_point(b)) {
        return arcs_come_within(arc_of(a, 0, 1), arc_of(b, 0, 1), most_m, meter);
    }
    const struct edge *point = is_point(a) ? a : b;
    struct sphere_origin centre =
        sphere_origin((struct point){point->west_lat, lon_wrapped(point->west_lon)});
    uint64_t work = 0;
    double distance_m = edge_closest(point == a ? b : a, &centre, most_m, &work).distance_m;
    return !work_meter_spend(meter, work) || distance_m <= most_m;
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
