#include "index/geo/zorder.h"
#include "store/summary.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/oracle.h"
#include "tests/unit/support/rng.h"

enum { POINTS = 3000 };

static const char *const VALUES[JSON_TYPE_COUNT] = {"\"a\"", "-1", "false", "[]", "{}", "null"};

struct sample {
    struct point point;
    int name_size;
    unsigned name_number;
    enum json_type type;
};

static void append_name(struct buffer *out, const struct sample *sample) {
    buffer_printf(out, "%0*u", sample->name_size, sample->name_number);
}

static struct row row_of(const struct sample *sample, struct buffer *text) {
    buffer_set(text, SLICE("{\""));
    append_name(text, sample);
    buffer_printf(text, "\":%s}", VALUES[sample->type]);
    return (struct row){.z = z_of_point(sample->point), .properties = buffer_slice(text)};
}

/* Now and then it goes through its stored form, as between writes. */
static void encode_summary_of(const struct sample *samples, size_t count, struct buffer *out) {
    struct summary summary = {0};
    struct buffer room = {0};
    struct buffer text = {0};
    for (size_t at = 0; at < count; at++) {
        struct row row = row_of(&samples[at], &text);
        summary_add(&summary, &room, &row);
        if (at % 100 == 0 || at + 1 == count) {
            text.size = 0;
            summary_encode(&text, &summary);
            buffer_set(out, buffer_slice(&text));
            EXPECT(summary_decode(buffer_slice(out), &summary), "decode");
            EXPECT(summary_is_well_formed(&summary), "form");
        }
    }
    buffer_free(&room);
    buffer_free(&text);
}

static void expect_exact_types(const struct summary *summary, const struct sample *samples,
                               size_t count) {
    size_t field_count;
    struct summary_field *fields = summary_list_fields(summary, &field_count);
    unsigned *types = calloc(field_count + 1, sizeof *types);
    struct buffer name = {0};
    bool lacks_one = false;
    for (size_t at = 0; at < count; at++) {
        name.size = 0;
        append_name(&name, &samples[at]);
        size_t which = 0;
        while (which < field_count && !slice_equal(fields[which].name, buffer_slice(&name))) {
            which++;
        }
        types[which] |= 1U << samples[at].type;
        lacks_one |= which == field_count;
    }
    for (size_t at = 0; at < field_count; at++) {
        EXPECT(fields[at].types == types[at], "types");
    }
    EXPECT(summary->omits_fields == lacks_one, "omission");
    buffer_free(&name);
    free(types);
    free(fields);
}

static void expect_covered(const struct summary *summary, const struct sample *samples,
                           size_t count) {
    struct buffer text = {0};
    for (size_t at = 0; at < count; at++) {
        struct row row = row_of(&samples[at], &text);
        EXPECT(summary_covers(summary, &row), "covers");
        EXPECT(oracle_bbox_holds(summary_bbox(summary), samples[at].point), "bbox");
    }
    buffer_free(&text);
}

static void shuffle(struct sample *samples, size_t count, struct rng *rng) {
    for (size_t at = count; at > 1; at--) {
        size_t other = rng_below(rng, at);
        struct sample moved = samples[other];
        samples[other] = samples[at - 1];
        samples[at - 1] = moved;
    }
}

START_TEST(a_summary_covers_its_points_whatever_their_order) {
    static struct sample samples[POINTS];
    struct rng rng = rng_seeded(21);
    struct buffer first = {0};
    struct buffer second = {0};
    unsigned omitting_count = 0;
    for (unsigned round = 0; round < 28; round++) {
        size_t count = round % 2 ? POINTS : (size_t)rng_magnitude(&rng, 1, POINTS);
        size_t sizes = (size_t)rng_magnitude(&rng, 2, 400);
        size_t numbers = (size_t)rng_magnitude(&rng, 2, 5000);
        for (size_t at = 0; at < count; at++) {
            samples[at].point = rng_point(&rng, round % DISTRIBUTION_COUNT);
            samples[at].name_size = (int)rng_below(&rng, sizes);
            samples[at].name_number = rng_below(&rng, numbers);
            samples[at].type = rng_below(&rng, JSON_TYPE_COUNT);
        }
        encode_summary_of(samples, count, &first);
        shuffle(samples, count, &rng);
        encode_summary_of(samples, count, &second);
        EXPECT(slice_equal(buffer_slice(&first), buffer_slice(&second)), "round %u", round);
        struct summary summary;
        summary_decode(buffer_slice(&first), &summary);
        expect_covered(&summary, samples, count);
        expect_exact_types(&summary, samples, count);
        omitting_count += summary.omits_fields;
    }
    ck_assert_uint_gt(omitting_count, 0);
    buffer_free(&first);
    buffer_free(&second);
}

START_TEST(damaged_fields_are_read_and_widened_within_bounds) {
    static struct sample samples[POINTS];
    struct rng rng = rng_seeded(22);
    struct buffer bytes = {0};
    struct buffer text = {0};
    for (unsigned at = 0; at < POINTS; at++) {
        samples[at] = (struct sample){.name_size = (int)rng_below(&rng, 30), .name_number = at};
    }
    for (int round = 0; round < 30; round++) {
        encode_summary_of(samples, 1 + rng_below(&rng, POINTS), &bytes);
        uint8_t *damaged =
            (uint8_t *)bytes.data + 17 + rng_below(&rng, 3); /* the first run's head */
        *damaged ^= (uint8_t)(1 + rng_below(&rng, 255));
        struct summary summary;
        struct buffer room = {0};
        EXPECT(summary_decode(buffer_slice(&bytes), &summary), "decode");
        EXPECT(!summary_is_well_formed(&summary), "form");
        for (size_t at = 0; at < POINTS; at++) {
            struct row row = row_of(&samples[at], &text);
            summary_add(&summary, &room, &row);
        }
        EXPECT(summary.fields.size <= SUMMARY_FIELDS_MAX_BYTES, "size");
        buffer_free(&room);
    }
    buffer_free(&bytes);
    buffer_free(&text);
}

SUITE("summary", a_summary_covers_its_points_whatever_their_order,
      damaged_fields_are_read_and_widened_within_bounds)
