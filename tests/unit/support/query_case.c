#include "tests/unit/support/query_case.h"

#include <stdio.h>

#include "base/memory.h"
#include "index/geo/zorder.h"
#include "tests/unit/suite.h"

static const struct model_point *any_point(struct model *model) {
    return &model->points[rng_below(&model->rng, model->count)];
}

static struct point pick_centre(struct model *model) {
    switch (rng_below(&model->rng, 6)) {
    case 0:
        return rng_point(&model->rng, rng_below(&model->rng, DISTRIBUTION_COUNT));
    case 1:
        return antipode_of(any_point(model)->point);
    case 2:
        return any_point(model)->point;
    default:
        return model_random_place(model);
    }
}

static void generate_ring(struct query_case *query_case, struct model *model, bool has_extras) {
    struct rng *rng = &model->rng;
    uint32_t choice = rng_below(rng, 20);
    query_case->radius_m = choice < 8    ? INFINITY
                           : choice == 8 ? 0
                           : choice == 9 ? 20015114.5 - rng_magnitude(rng, 0.01, 1e7)
                                         : rng_magnitude(rng, 0.005, 5e7);
    if (has_extras && rng_below(rng, 4) == 0) {
        query_case->min_radius_m =
            fmin(query_case->radius_m, 2e7) / rng_magnitude(rng, 1.001, 1000);
    }
    query_case->query.expects_many_more = rng_below(rng, 3) == 0;
    region_set_radius(&query_case->query.region, query_case->centre, query_case->min_radius_m,
                      query_case->radius_m);
    buffer_printf(&query_case->description, " ring %g to %g", query_case->min_radius_m,
                  query_case->radius_m);
}

/* Sometimes whole degrees, so that points of the lattice lie on the border. */
static int64_t pick_reach(struct rng *rng, double most_degrees) {
    int64_t reach = (int64_t)rng_magnitude(rng, 1000, most_degrees * UNITS_PER_DEGREE);
    return rng_below(rng, 2) ? reach : rng_between(rng, 1, 2) * UNITS_PER_DEGREE;
}

static void generate_bbox(struct query_case *query_case, struct rng *rng) {
    struct point centre = query_case->centre;
    int64_t lat_reach = pick_reach(rng, 120);
    int64_t west_reach = rng_below(rng, 4) ? pick_reach(rng, 179) : 0;
    struct point low = point_on_globe(centre.lat - lat_reach, centre.lon - west_reach);
    struct point high = point_on_globe(centre.lat + lat_reach, centre.lon + pick_reach(rng, 179));
    query_case->bbox = (struct box){low.lon, low.lat, high.lon, high.lat};
    region_set_bbox(
        &query_case->query.region,
        bounds_of_span(low.lon, low.lat, high.lon + (low.lon > high.lon ? LON_TURN : 0), high.lat));
    buffer_printf(&query_case->description, " bbox %d,%d,%d,%d", low.lon, low.lat, high.lon,
                  high.lat);
}

/* A star of eight corners, each some steps out from the centre, in either winding. */
static void generate_outline(struct query_case *query_case, struct rng *rng, int64_t step,
                             int least_steps, int most_steps, bool is_hole) {
    static const int DIRECTIONS[8][2] = {{1, 0},  {1, 1},   {0, 1},  {-1, 1},
                                         {-1, 0}, {-1, -1}, {0, -1}, {1, -1}};
    struct plane_ring *outline = is_hole ? &query_case->hole : &query_case->outer;
    bool is_clockwise = rng_below(rng, 2);
    for (outline->count = 0; outline->count < 8; outline->count++) {
        const int *direction = DIRECTIONS[is_clockwise ? 7 - outline->count : outline->count];
        int64_t reach = step * rng_between(rng, least_steps, most_steps);
        int64_t lon = query_case->centre.lon + direction[0] * reach;
        outline->corners[outline->count].lat =
            point_on_globe(query_case->centre.lat + direction[1] * reach, lon).lat;
        outline->corners[outline->count].lon = lon;
    }
}

/* As a user would write it: with wrapped longitudes. */
static void append_ring(struct buffer *wkt, const struct plane_ring *ring) {
    buffer_append_byte(wkt, '(');
    for (size_t at = 0; at < ring->count; at++) {
        struct point point = point_on_globe(ring->corners[at].lat, ring->corners[at].lon);
        wkt_add_position(wkt, point.lon, point.lat);
    }
    buffer_append_byte(wkt, ')');
}

static void generate_polygon(struct query_case *query_case, struct rng *rng) {
    int64_t step = pick_reach(rng, 15);
    struct buffer wkt = {0};
    buffer_append_text(&wkt, "POLYGON(");
    generate_outline(query_case, rng, step, 2, 5, false);
    append_ring(&wkt, &query_case->outer);
    if (rng_below(rng, 2) && llabs(query_case->centre.lat) + 5 * step < LAT_MAX) {
        generate_outline(query_case, rng, step, 1, 1, true);
        buffer_append_byte(&wkt, ',');
        append_ring(&wkt, &query_case->hole);
    }
    buffer_append_byte(&wkt, ')');
    wkt_to_geometry(&query_case->polygon, buffer_slice(&wkt), LONG_EDGES_DEFAULT);
    buffer_free(&wkt);
    region_set_polygon(&query_case->query.region, &query_case->polygon.shape);
    buffer_printf(&query_case->description, " polygon of step %ld", (long)step);
}

/* What is typed, and the spellings that it must be searched by if those differ from it. */
static const char *const TYPED_WORDS[][2] = {
    {"cafe"},
    {"san"},
    {"santa"},
    {"lodz"},
    {"東京都"},
    {"strasse"},
    {"京都"},
    {"sankt"},
    {"no"},
    {"s*"},
    {"sant*"},
    {"no*"},
    {"no1*"},
    {"no77"},
    {"京"},
    {"東京"},
    {"bar"},
    {"miller"},
    {"millers"},
    {"miller’s", "miller s|millers"},
    {"miller's*", "miller s*|millers*"},
    {"ka'ena", "ka ena|kaena"},
    {"ena"},
    {"munster"},
    {"muenster"},
    {"mue*"},
    {"münster", "munster|muenster"},
    {"mü*", "mu*|mue*"},
    {"كرمان"},
    {"کر*", "كر*"},
    {"12"},
    {"١٧", "17"},
    {"1*"},
    {"17*"},
    {"0"},
    {"120"},
    {"-33", "33"},
    {"san 12"},
};

static void generate_word(struct query_case *query_case, struct rng *rng) {
    const char *const *typed = TYPED_WORDS[rng_below(rng, COUNT_OF(TYPED_WORDS))];
    struct error error;
    EXPECT(filter_add_words(&query_case->filter, slice_of(typed[0]), &error), "%s", error.message);
    query_case->spellings = typed[1] ? typed[1] : typed[0];
    buffer_printf(&query_case->description, " q=%s", typed[0]);
}

static void add_comparison(struct query_case *query_case, struct buffer *text) {
    struct error error;
    EXPECT(filter_add_comparison(&query_case->filter, buffer_slice(text), &error), "%s",
           error.message);
    buffer_printf(&query_case->description, " where=%s", buffer_text(text));
    text->size = 0;
}

static void generate_comparisons(struct query_case *query_case, struct rng *rng) {
    static const char *const OPERATORS[] = {"=", "!=", "<", "<=", ">", ">="};
    struct buffer text = {0};
    if (rng_below(rng, 4) == 0) {
        query_case->kinds = (unsigned)rng_between(rng, 1, (1 << KIND_COUNT) - 1);
        query_case->negates_kinds = rng_below(rng, 4) == 0;
        buffer_printf(&text, "kind%s=nothing", query_case->negates_kinds ? "!" : "");
        for (unsigned kind = 0; kind < KIND_COUNT; kind++) {
            buffer_printf(&text, "|%s", query_case->kinds >> kind & 1 ? KINDS[kind] : "");
        }
        add_comparison(query_case, &text);
    }
    if (rng_below(rng, 8) == 0) {
        query_case->tag = (int)rng_below(rng, KIND_COUNT);
        buffer_printf(&text, "details.tags=%s_tag", KINDS[query_case->tag]);
        add_comparison(query_case, &text);
    }
    if (rng_below(rng, 4) == 0) {
        query_case->population_operator = OPERATORS[rng_below(rng, COUNT_OF(OPERATORS))];
        query_case->population = (int)rng_below(rng, 100);
        buffer_printf(&text, "population%s%d%s", query_case->population_operator,
                      query_case->population, rng_below(rng, 4) ? "" : ".00");
        add_comparison(query_case, &text);
    }
    buffer_free(&text);
}

static void generate_extras(struct query_case *query_case, struct model *model) {
    struct rng *rng = &model->rng;
    if (rng_below(rng, 5) == 0) {
        generate_bbox(query_case, rng);
    }
    if (rng_below(rng, 5) == 0) {
        generate_polygon(query_case, rng);
    }
    if (rng_below(rng, 3) == 0) {
        generate_word(query_case, rng);
    }
    generate_comparisons(query_case, rng);
    const struct model_point *excluded = any_point(model);
    if (rng_below(rng, 4) == 0 && model_is_live(model, excluded)) {
        query_case->excluded = excluded;
        id_set_add(&query_case->excluded_ids, slice_of(excluded->id));
        id_set_sort(&query_case->excluded_ids);
        query_case->query.excluded_ids = &query_case->excluded_ids;
    }
}

void query_case_generate(struct query_case *query_case, struct model *model, bool has_extras) {
    static const enum order ORDERS[] = {ORDER_CLOSEST_FIRST,
                                        ORDER_CLOSEST_FIRST,
                                        ORDER_CLOSEST_FIRST,
                                        ORDER_FARTHEST_FIRST,
                                        ORDER_INDEX,
                                        ORDER_INDEX,
                                        ORDER_ID};
    struct rng *rng = &model->rng;
    *query_case = (struct query_case){.centre = pick_centre(model), .tag = -1};
    struct query *query = &query_case->query;
    *query = (struct query){.region = region_everywhere(), .filter = &query_case->filter};
    query->now_ms = model->sandbox.now_ms;
    query->order = has_extras ? ORDERS[rng_below(rng, COUNT_OF(ORDERS))] : ORDER_CLOSEST_FIRST;
    query->wanted =
        (size_t)rng_magnitude(rng, 1, rng_below(rng, 8) ? 40 : 3.0 * (double)model->count);
    query->is_traced = rng_below(rng, 2);
    buffer_printf(&query_case->description, "order %d, %zu wanted, at %d,%d", query->order,
                  query->wanted, query_case->centre.lat, query_case->centre.lon);
    if (query->order <= ORDER_FARTHEST_FIRST) {
        generate_ring(query_case, model, has_extras);
    }
    if (has_extras) {
        generate_extras(query_case, model);
    }
}

void query_case_free(struct query_case *query_case) {
    filter_free(&query_case->filter);
    id_set_free(&query_case->excluded_ids);
    geometry_free(&query_case->polygon);
    buffer_free(&query_case->description);
}

/* `words` has spaces between them. */
static bool is_among(struct slice wanted, const char *words) {
    bool is_prefix = wanted.data[wanted.size - 1] == '*';
    bool is_han = (uint8_t)wanted.data[0] >= 0xE4;
    wanted.size -= is_prefix;
    for (struct slice rest = slice_of(words); rest.size > 0;) {
        struct slice word = slice_cut(&rest, ' ');
        if (slice_equal(word, wanted) || (is_prefix && slice_starts_with(word, wanted)) ||
            (is_han && slice_contains(word, wanted))) {
            return true;
        }
    }
    return false;
}

static bool has_word(struct slice wanted, const struct model *model,
                     const struct model_point *item) {
    bool is_found = is_among(wanted, KINDS[item->kind]);
    if (model->indexes_kind_only) {
        return is_found;
    }
    for (unsigned tag = 0; tag < KIND_COUNT; tag++) {
        is_found |= item->tags >> tag & 1 && is_among(wanted, KINDS[tag]);
    }
    char text[32];
    snprintf(text, sizeof text, "no%u", item->word_number);
    for (size_t at = 0; at < 2; at++) {
        unsigned word = item->words[at];
        is_found |= is_among(wanted, word == NUMBERED_WORD ? text : WORDS[word].folded);
    }
    snprintf(text, sizeof text, "%u", item->word_number);
    is_found |= is_among(wanted, text);
    snprintf(text, sizeof text, "%d", item->population);
    return is_found || (item->population >= 0 && is_among(wanted, text));
}

static bool has_spelling(const struct query_case *query_case, const struct model *model,
                         const struct model_point *item) {
    for (struct slice spellings = slice_of(query_case->spellings); spellings.size > 0;) {
        bool has_all = true;
        for (struct slice words = slice_cut(&spellings, '|'); words.size > 0;) {
            has_all &= has_word(slice_cut(&words, ' '), model, item);
        }
        if (has_all) {
            return true;
        }
    }
    return false;
}

static bool population_passes(const struct query_case *query_case, int population) {
    const char *sign = query_case->population_operator;
    if (strcmp(sign, "!=") == 0) {
        return population != query_case->population;
    }
    return population >= 0 && ((strchr(sign, '=') && population == query_case->population) ||
                               (sign[0] == '<' && population < query_case->population) ||
                               (sign[0] == '>' && population > query_case->population));
}

static bool properties_pass(const struct query_case *query_case, const struct model *model,
                            const struct model_point *item) {
    bool has = item->has_properties;
    return (!query_case->spellings || (has && has_spelling(query_case, model, item))) &&
           (!query_case->kinds ||
            (has && query_case->kinds >> item->kind & 1) != query_case->negates_kinds) &&
           (query_case->tag < 0 || (has && item->tags >> query_case->tag & 1)) &&
           (!query_case->population_operator ||
            population_passes(query_case, has ? item->population : -1));
}

bool query_case_matches(const struct query_case *query_case, const struct model *model,
                        const struct model_point *item, double *distance_m) {
    const struct region *region = &query_case->query.region;
    struct point point = item->point;
    if (!model_is_live(model, item) || item == query_case->excluded ||
        !properties_pass(query_case, model, item) ||
        (region->has_bbox && !oracle_bbox_holds(query_case->bbox, point)) ||
        (region->polygon && !oracle_ring_holds(&query_case->outer, &query_case->hole, point))) {
        return false;
    }
    *distance_m = region->has_centre ? oracle_metres(query_case->centre, point) : 0;
    return !region->has_centre ||
           (*distance_m >= query_case->min_radius_m && *distance_m <= query_case->radius_m);
}
