#include "tests/unit/support/line_oracle.h"

enum { SAMPLES = 360, ZOOM_SAMPLES = 8, ZOOMS = 18 };

#define RADIANS_A_UNIT (M_PI / 1800000000)
#define SPHERE_M 6371008.8

/* Vincenty's formula for the sphere, which holds up at any distance. */
static double metres_apart(double lat_a, double lat_b, double lon_gap) {
    double a = lat_a * RADIANS_A_UNIT;
    double b = lat_b * RADIANS_A_UNIT;
    double gap = lon_gap * RADIANS_A_UNIT;
    double across = hypot(cos(b) * sin(gap), cos(a) * sin(b) - sin(a) * cos(b) * cos(gap));
    return SPHERE_M * atan2(across, sin(a) * sin(b) + cos(a) * cos(b) * cos(gap));
}

static double lat_at(struct plane_edge edge, double share) {
    return (double)edge.from_lat + share * (double)(edge.to_lat - edge.from_lat);
}

double oracle_metres_to_share(struct plane_edge edge, double share, struct point point) {
    double lon_gap =
        (double)(edge.from_lon - point.lon) + share * (double)(edge.to_lon - edge.from_lon);
    return metres_apart(point.lat, lat_at(edge, share), lon_gap);
}

/* Samples ever more densely round the best so far. */
static double zoom(struct plane_edge edge, double share, struct point point) {
    double best_m = INFINITY;
    double step = 1.0 / SAMPLES;
    for (int round = 0; round < ZOOMS; round++) {
        double middle = share;
        step /= ZOOM_SAMPLES / 2.0;
        for (int at = -ZOOM_SAMPLES / 2; at <= ZOOM_SAMPLES / 2; at++) {
            double sample = fmax(0, fmin(middle + at * step, 1));
            double metres = oracle_metres_to_share(edge, sample, point);
            share = metres < best_m ? sample : share;
            best_m = fmin(metres, best_m);
        }
    }
    return best_m;
}

double oracle_metres_to_edge(struct plane_edge edge, struct point point) {
    double samples_m[SAMPLES + 1];
    double best_m = INFINITY;
    for (int at = 0; at <= SAMPLES; at++) {
        samples_m[at] = oracle_metres_to_share(edge, (double)at / SAMPLES, point);
    }
    for (int at = 0; at <= SAMPLES; at++) {
        if ((at == 0 || samples_m[at] < samples_m[at - 1]) &&
            (at == SAMPLES || samples_m[at] <= samples_m[at + 1])) {
            best_m = fmin(best_m, zoom(edge, (double)at / SAMPLES, point));
        }
    }
    return best_m;
}

static double sum_of_arcs(struct plane_edge edge, double share, int count) {
    double metres = 0;
    for (int at = 0; at < count; at++) {
        metres +=
            metres_apart(lat_at(edge, share * at / count), lat_at(edge, share * (at + 1) / count),
                         (double)(edge.to_lon - edge.from_lon) * share / count);
    }
    return metres;
}

/* The error of a sum of arcs falls with the square of their number, so two sums remove it. */
double oracle_length_m(struct plane_edge edge, double share) {
    return (4 * sum_of_arcs(edge, share, 4 * SAMPLES) - sum_of_arcs(edge, share, 2 * SAMPLES)) / 3;
}
