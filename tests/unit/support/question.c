#include "tests/unit/support/question.h"

#include <stdio.h>

#include "base/memory.h"
#include "index/geo/zorder.h"
#include "tests/unit/suite.h"

static const struct inhabitant *anyone(struct world *world) {
    return &world->inhabitants[dice_below(&world->dice, world->count)];
}

static struct point pick_centre(struct world *world) {
    switch (dice_below(&world->dice, 6)) {
    case 0:
        return dice_point(&world->dice, dice_below(&world->dice, SCATTER_COUNT));
    case 1:
        return antipode_of(anyone(world)->point);
    case 2:
        return anyone(world)->point;
    default:
        return world_point(world);
    }
}

static void invent_ring(struct question *question, struct world *world, bool has_extras) {
    struct dice *dice = &world->dice;
    uint32_t choice = dice_below(dice, 20);
    question->radius_m = choice < 8    ? INFINITY
                         : choice == 8 ? 0
                         : choice == 9 ? 20015114.5 - dice_magnitude(dice, 0.01, 1e7)
                                       : dice_magnitude(dice, 0.005, 5e7);
    if (has_extras && dice_below(dice, 4) == 0) {
        question->min_radius_m = fmin(question->radius_m, 2e7) / dice_magnitude(dice, 1.001, 1000);
    }
    question->query.expects_many_more = dice_below(dice, 3) == 0;
    region_set_radius(&question->query.region, question->centre, question->min_radius_m,
                      question->radius_m);
    buffer_printf(&question->description, " ring %g to %g", question->min_radius_m,
                  question->radius_m);
}

/* Sometimes whole degrees, so that points of the lattice lie on the border. */
static int64_t pick_reach(struct dice *dice, double most_degrees) {
    int64_t reach = (int64_t)dice_magnitude(dice, 1000, most_degrees * UNITS_PER_DEGREE);
    return dice_below(dice, 2) ? reach : dice_between(dice, 1, 2) * UNITS_PER_DEGREE;
}

static void invent_bbox(struct question *question, struct dice *dice) {
    struct point centre = question->centre;
    int64_t lat_reach = pick_reach(dice, 120);
    int64_t west_reach = dice_below(dice, 4) ? pick_reach(dice, 179) : 0;
    struct point low = point_on_globe(centre.lat - lat_reach, centre.lon - west_reach);
    struct point high = point_on_globe(centre.lat + lat_reach, centre.lon + pick_reach(dice, 179));
    question->bbox = (struct box){low.lon, low.lat, high.lon, high.lat};
    region_set_bbox(
        &question->query.region,
        bounds_of_span(low.lon, low.lat, high.lon + (low.lon > high.lon ? LON_TURN : 0), high.lat));
    buffer_printf(&question->description, " bbox %d,%d,%d,%d", low.lon, low.lat, high.lon,
                  high.lat);
}

/* A star of eight corners, each some steps out from the centre, in either winding. */
static void invent_outline(struct question *question, struct dice *dice, int64_t step,
                           int least_steps, int most_steps, bool is_hole) {
    static const int DIRECTIONS[8][2] = {{1, 0},  {1, 1},   {0, 1},  {-1, 1},
                                         {-1, 0}, {-1, -1}, {0, -1}, {1, -1}};
    struct outline *outline = is_hole ? &question->hole : &question->outer;
    struct point ring[8];
    bool is_clockwise = dice_below(dice, 2);
    for (outline->count = 0; outline->count < 8; outline->count++) {
        const int *direction = DIRECTIONS[is_clockwise ? 7 - outline->count : outline->count];
        int64_t reach = step * dice_between(dice, least_steps, most_steps);
        int64_t lon = question->centre.lon + direction[0] * reach;
        ring[outline->count] = point_on_globe(question->centre.lat + direction[1] * reach, lon);
        outline->corners[outline->count].lat = ring[outline->count].lat;
        outline->corners[outline->count].lon = lon;
    }
    polygon_add_ring(question->polygon, ring, 8, is_hole);
}

static void invent_polygon(struct question *question, struct dice *dice) {
    int64_t step = pick_reach(dice, 15);
    question->polygon = polygon_new();
    invent_outline(question, dice, step, 2, 5, false);
    if (dice_below(dice, 2) && llabs(question->centre.lat) + 5 * step < LAT_MAX) {
        invent_outline(question, dice, step, 1, 1, true);
    }
    polygon_finish(question->polygon);
    region_set_polygon(&question->query.region, question->polygon);
    buffer_printf(&question->description, " polygon of step %ld", (long)step);
}

static void invent_word(struct question *question, struct dice *dice) {
    static const char *const OTHERS[] = {"s*", "sant*", "no*", "no1*", "no77", "京", "東京", "bar"};
    uint32_t choice = dice_below(dice, WORD_COUNT + COUNT_OF(OTHERS));
    const char *text = choice < WORD_COUNT ? WORDS[choice].folded : OTHERS[choice - WORD_COUNT];
    struct error error;
    EXPECT(filter_add_words(&question->filter, slice_of(text), &error), "%s", error.message);
    snprintf(question->word, sizeof question->word, "%.*s", (int)strcspn(text, "*"), text);
    question->is_prefix = strchr(text, '*');
    buffer_printf(&question->description, " q=%s", text);
}

static void add_comparison(struct question *question, struct buffer *text) {
    struct error error;
    EXPECT(filter_add_comparison(&question->filter, buffer_slice(text), &error), "%s",
           error.message);
    buffer_printf(&question->description, " where=%s", buffer_text(text));
    text->size = 0;
}

static void invent_comparisons(struct question *question, struct dice *dice) {
    static const char *const OPERATORS[] = {"=", "!=", "<", "<=", ">", ">="};
    struct buffer text = {0};
    if (dice_below(dice, 4) == 0) {
        question->kinds = (unsigned)dice_between(dice, 1, (1 << KIND_COUNT) - 1);
        question->negates_kinds = dice_below(dice, 4) == 0;
        buffer_printf(&text, "kind%s=nothing", question->negates_kinds ? "!" : "");
        for (unsigned kind = 0; kind < KIND_COUNT; kind++) {
            buffer_printf(&text, "|%s", question->kinds >> kind & 1 ? KINDS[kind] : "");
        }
        add_comparison(question, &text);
    }
    if (dice_below(dice, 8) == 0) {
        question->tag = (int)dice_below(dice, KIND_COUNT);
        buffer_printf(&text, "details.tags=%s_tag", KINDS[question->tag]);
        add_comparison(question, &text);
    }
    if (dice_below(dice, 4) == 0) {
        question->population_operator = OPERATORS[dice_below(dice, COUNT_OF(OPERATORS))];
        question->population = (int)dice_below(dice, 100);
        buffer_printf(&text, "population%s%d%s", question->population_operator,
                      question->population, dice_below(dice, 4) ? "" : ".00");
        add_comparison(question, &text);
    }
    buffer_free(&text);
}

static void invent_extras(struct question *question, struct world *world) {
    struct dice *dice = &world->dice;
    if (dice_below(dice, 5) == 0) {
        invent_bbox(question, dice);
    }
    if (dice_below(dice, 5) == 0) {
        invent_polygon(question, dice);
    }
    if (dice_below(dice, 3) == 0) {
        invent_word(question, dice);
    }
    invent_comparisons(question, dice);
    const struct inhabitant *excluded = anyone(world);
    if (dice_below(dice, 4) == 0 && world_is_live(world, excluded)) {
        question->excluded = excluded;
        question->query.excluded_id = slice_of(excluded->id);
        question->query.excluded_z = z_of_point(excluded->point);
    }
}

void question_invent(struct question *question, struct world *world, bool has_extras) {
    static const enum order ORDERS[] = {ORDER_CLOSEST_FIRST,
                                        ORDER_CLOSEST_FIRST,
                                        ORDER_CLOSEST_FIRST,
                                        ORDER_FARTHEST_FIRST,
                                        ORDER_INDEX,
                                        ORDER_INDEX,
                                        ORDER_ID};
    struct dice *dice = &world->dice;
    *question = (struct question){.centre = pick_centre(world), .tag = -1};
    struct query *query = &question->query;
    *query = (struct query){.region = region_everywhere(), .filter = &question->filter};
    query->now_ms = world->sandbox.now_ms;
    query->order = has_extras ? ORDERS[dice_below(dice, COUNT_OF(ORDERS))] : ORDER_CLOSEST_FIRST;
    query->wanted =
        (size_t)dice_magnitude(dice, 1, dice_below(dice, 8) ? 40 : 3.0 * (double)world->count);
    query->is_traced = dice_below(dice, 2);
    buffer_printf(&question->description, "order %d, %zu wanted, at %d,%d", query->order,
                  query->wanted, question->centre.lat, question->centre.lon);
    if (query->order <= ORDER_FARTHEST_FIRST) {
        invent_ring(question, world, has_extras);
    }
    if (has_extras) {
        invent_extras(question, world);
    }
}

void question_free(struct question *question) {
    filter_free(&question->filter);
    polygon_free(question->polygon);
    buffer_free(&question->description);
}

static bool word_matches(const struct question *question, const char *word) {
    if (question->word[0] & 0x80) {
        return strstr(word, question->word) != NULL;
    }
    return question->is_prefix ? strncmp(word, question->word, strlen(question->word)) == 0
                               : strcmp(word, question->word) == 0;
}

static bool has_word(const struct question *question, const struct world *world,
                     const struct inhabitant *inhabitant) {
    bool is_found = word_matches(question, KINDS[inhabitant->kind]);
    if (world->indexes_kind_only) {
        return is_found;
    }
    for (unsigned tag = 0; tag < KIND_COUNT; tag++) {
        is_found |= inhabitant->tags >> tag & 1 && word_matches(question, KINDS[tag]);
    }
    for (size_t at = 0; at < 2; at++) {
        char numbered[16];
        snprintf(numbered, sizeof numbered, "no%u", inhabitant->word_number);
        unsigned word = inhabitant->words[at];
        is_found |= word_matches(question, word == NUMBERED_WORD ? numbered : WORDS[word].folded);
    }
    return is_found;
}

static bool population_passes(const struct question *question, int population) {
    const char *sign = question->population_operator;
    if (strcmp(sign, "!=") == 0) {
        return population != question->population;
    }
    return population >= 0 && ((strchr(sign, '=') && population == question->population) ||
                               (sign[0] == '<' && population < question->population) ||
                               (sign[0] == '>' && population > question->population));
}

static bool properties_pass(const struct question *question, const struct world *world,
                            const struct inhabitant *inhabitant) {
    bool has = inhabitant->has_properties;
    return (!question->word[0] || (has && has_word(question, world, inhabitant))) &&
           (!question->kinds ||
            (has && question->kinds >> inhabitant->kind & 1) != question->negates_kinds) &&
           (question->tag < 0 || (has && inhabitant->tags >> question->tag & 1)) &&
           (!question->population_operator ||
            population_passes(question, has ? inhabitant->population : -1));
}

bool question_matches(const struct question *question, const struct world *world,
                      const struct inhabitant *inhabitant, double *distance_m) {
    const struct region *region = &question->query.region;
    struct point point = inhabitant->point;
    if (!world_is_live(world, inhabitant) || inhabitant == question->excluded ||
        !properties_pass(question, world, inhabitant) ||
        (region->has_bbox && !oracle_bbox_holds(question->bbox, point)) ||
        (question->polygon && !oracle_outline_holds(&question->outer, &question->hole, point))) {
        return false;
    }
    *distance_m = region->has_centre ? oracle_metres(question->centre, point) : 0;
    return !region->has_centre ||
           (*distance_m >= question->min_radius_m && *distance_m <= question->radius_m);
}
