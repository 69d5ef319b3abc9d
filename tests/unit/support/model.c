#include "tests/unit/support/model.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "tests/unit/suite.h"

const struct model_word WORDS[WORD_COUNT] = {
    {"Café", "cafe"},
    {"SAN", "san"},
    {"Santa", "santa"},
    {"Łódź", "lodz"},
    {"東京都", "東京都"},
    {"Straße", "strasse"},
    {"京都", "京都"},
    {"Sankt", "sankt"},
    {"Miller's", "miller s millers"},
    {"Millers", "millers"},
    {"Kaʻena", "kaena ka ena"},
    {"Münster", "munster muenster"},
    {"Muenster", "muenster"},
    {"Munster", "munster"},
    {"کرمان ۱۲", "كرمان 12"},
    {"17B 17", "17b 17"},
    {"No", "no"},
};
const char *const KINDS[KIND_COUNT] = {"shop", "bar", "park", "zoo"};

/* Each is about half as likely as the one before. */
static unsigned pick_skewed(struct rng *rng, unsigned count) {
    unsigned choice = 0;
    while (choice + 1 < count && rng_below(rng, 2)) {
        choice++;
    }
    return choice;
}

struct point model_random_place(struct model *model) {
    struct rng *rng = &model->rng;
    return rng_point(rng, model->distribution == DISTRIBUTION_COUNT
                              ? rng_below(rng, DISTRIBUTION_COUNT)
                              : model->distribution);
}

static int64_t pick_expiry(struct model *model) {
    return model->has_expiry && rng_below(&model->rng, 3) == 0
               ? model->sandbox.now_ms + rng_between(&model->rng, 1, 40)
               : 0;
}

static void generate_point(struct model *model, struct model_point *item) {
    struct rng *rng = &model->rng;
    item->is_stored = true;
    item->point = model_random_place(model);
    item->expires_at_ms = pick_expiry(model);
    item->has_properties = rng_below(rng, 10) > 0;
    item->words[0] = pick_skewed(rng, WORD_COUNT);
    item->words[1] = rng_below(rng, WORD_COUNT);
    item->word_number = rng_below(rng, WORD_NUMBERS);
    item->kind = pick_skewed(rng, KIND_COUNT);
    item->population = (int)rng_between(rng, -10, 100);
    item->tags = rng_below(rng, 1 << KIND_COUNT);
}

void model_append_properties(struct buffer *out, const struct model_point *item) {
    if (!item->has_properties) {
        return;
    }
    buffer_append_text(out, "{\"name\":\"");
    for (size_t at = 0; at < 2; at++) {
        buffer_printf(out, "%s%s", at ? "-" : "", WORDS[item->words[at]].written);
        if (item->words[at] == NUMBERED_WORD) {
            buffer_append_unsigned(out, item->word_number);
        }
    }
    buffer_printf(out, "\",\"kind\":\"%s\",\"details\":{\"tags\":[null", KINDS[item->kind]);
    for (unsigned tag = 0; tag < KIND_COUNT; tag++) {
        if (item->tags >> tag & 1) {
            buffer_printf(out, ",\"%s_tag\"", KINDS[tag]);
        }
    }
    buffer_printf(out, item->word_number % 2 ? "],\"code\":-%u}" : "],\"code\":\"%u\"}",
                  item->word_number);
    if (item->population >= 0) {
        buffer_printf(out, item->population % 2 ? ",\"population\":%d" : ",\"population\":%d.0",
                      item->population);
    }
    buffer_append_byte(out, '}');
}

static void add_new(struct model *model, struct write *write, struct model_point *item) {
    struct buffer properties = {0};
    generate_point(model, item);
    model_append_properties(&properties, item);
    sandbox_add(write, (struct record){slice_of(item->id), item->point, item->expires_at_ms,
                                       .properties = buffer_slice(&properties)});
    buffer_free(&properties);
}

void model_open(struct model *model, uint64_t seed, enum distribution distribution, size_t count,
                bool has_expiry) {
    *model = (struct model){
        .rng = rng_seeded(seed), .distribution = distribution, .has_expiry = has_expiry};
    sandbox_open(&model->sandbox);
    model->points = memory_new(count, sizeof *model->points);
    model->count = count;
    struct write write = sandbox_write(&model->sandbox, BATCH_PUT, SLICE(""));
    for (size_t at = 0; at < count; at++) {
        snprintf(model->points[at].id, sizeof model->points[at].id, "%u", (unsigned)at);
        add_new(model, &write, &model->points[at]);
    }
    sandbox_apply(&model->sandbox, &write);
}

void model_close(struct model *model) {
    sandbox_close(&model->sandbox);
    free(model->points);
}

static struct write patch(struct model *model, struct model_point *item) {
    struct rng *rng = &model->rng;
    struct model_point changed = *item;
    struct buffer properties = {0};
    struct record_patch patch = {.point = model_random_place(model),
                                 .expires_at_ms = pick_expiry(model)};
    patch.sets_lat = rng_below(rng, 2);
    patch.sets_lon = rng_below(rng, 2);
    patch.sets_expiry = rng_below(rng, 2);
    changed.point.lat = patch.sets_lat ? patch.point.lat : changed.point.lat;
    changed.point.lon = patch.sets_lon ? patch.point.lon : changed.point.lon;
    changed.expires_at_ms = patch.sets_expiry ? patch.expires_at_ms : changed.expires_at_ms;
    if (changed.has_properties && rng_below(rng, 2)) {
        changed.kind = rng_below(rng, KIND_COUNT);
        changed.population = -1;
        buffer_printf(&properties, "{\"population\":null,\"kind\":\"%s\"}", KINDS[changed.kind]);
    }
    patch.properties = buffer_slice(&properties);
    struct write write = sandbox_write(&model->sandbox, BATCH_PATCH, SLICE(""));
    batch_set_patch(&write.batch, slice_of(item->id), &patch, &write.error);
    buffer_free(&properties);
    *item = model_is_live(model, item) ? changed : *item;
    return write;
}

/* *succeeds says whether the store must take it. */
static struct write any_change(struct model *model, bool *succeeds) {
    struct model_point *item = &model->points[rng_below(&model->rng, model->count)];
    *succeeds = model_is_live(model, item);
    uint32_t choice = rng_below(&model->rng, 100);
    if (choice < 35) {
        return patch(model, item);
    }
    if (choice < 70) {
        item->is_stored &= !*succeeds;
        return sandbox_write(&model->sandbox, BATCH_DELETE, slice_of(item->id));
    }
    *succeeds = true;
    struct write write =
        sandbox_write(&model->sandbox, choice < 99 ? BATCH_PUT : BATCH_SWEEP, SLICE(""));
    if (write.batch.kind == BATCH_PUT) {
        add_new(model, &write, item);
    }
    return write;
}

void model_change(struct model *model, size_t change_count) {
    struct write *writes = memory_new(change_count, sizeof *writes);
    struct write **pointers = memory_new(change_count, sizeof(struct write *));
    bool *succeeds = memory_new(change_count, sizeof *succeeds);
    for (size_t at = 0; at < change_count; at++) {
        writes[at] = any_change(model, &succeeds[at]);
        pointers[at] = &writes[at];
    }
    store_apply(model->sandbox.store, pointers, change_count);
    for (size_t at = 0; at < change_count; at++) {
        EXPECT(writes[at].has_succeeded == succeeds[at] && writes[at].is_refused != succeeds[at],
               "change %zu of kind %d: %s", at, writes[at].batch.kind, writes[at].error.message);
        batch_free(&writes[at].batch);
    }
    free(writes);
    free(pointers);
    free(succeeds);
    model->sandbox.now_ms += 10;
}

void model_toggle_index(struct model *model) {
    model->indexes_kind_only = !model->indexes_kind_only;
    struct write write = sandbox_write(&model->sandbox, BATCH_CONFIGURE,
                                       model->indexes_kind_only ? SLICE("[\"kind\"]") : SLICE(""));
    sandbox_apply(&model->sandbox, &write);
}
