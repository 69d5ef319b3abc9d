#include "tests/unit/support/world.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "tests/unit/suite.h"

const struct word WORDS[WORD_COUNT] = {
    {"Café", "cafe"}, {"SAN", "san"},       {"Santa", "santa"},
    {"Łódź", "lodz"}, {"東京都", "東京都"}, {"Straße", "strasse"},
    {"京都", "京都"}, {"Sankt", "sankt"},   {"No", "no"},
};
const char *const KINDS[KIND_COUNT] = {"shop", "bar", "park", "zoo"};

/* Each is about half as likely as the one before. */
static unsigned pick_skewed(struct dice *dice, unsigned count) {
    unsigned choice = 0;
    while (choice + 1 < count && dice_below(dice, 2)) {
        choice++;
    }
    return choice;
}

struct point world_point(struct world *world) {
    struct dice *dice = &world->dice;
    return dice_point(dice, world->scatter == SCATTER_COUNT ? dice_below(dice, SCATTER_COUNT)
                                                            : world->scatter);
}

static int64_t pick_expiry(struct world *world) {
    return world->has_expiry && dice_below(&world->dice, 3) == 0
               ? world->sandbox.now_ms + dice_between(&world->dice, 1, 40)
               : 0;
}

static void invent(struct world *world, struct inhabitant *inhabitant) {
    struct dice *dice = &world->dice;
    inhabitant->is_stored = true;
    inhabitant->point = world_point(world);
    inhabitant->expires_at_ms = pick_expiry(world);
    inhabitant->has_properties = dice_below(dice, 10) > 0;
    inhabitant->words[0] = pick_skewed(dice, WORD_COUNT);
    inhabitant->words[1] = dice_below(dice, WORD_COUNT);
    inhabitant->word_number = dice_below(dice, WORD_NUMBERS);
    inhabitant->kind = pick_skewed(dice, KIND_COUNT);
    inhabitant->population = (int)dice_between(dice, -10, 100);
    inhabitant->tags = dice_below(dice, 1 << KIND_COUNT);
}

void world_append_properties(struct buffer *out, const struct inhabitant *inhabitant) {
    if (!inhabitant->has_properties) {
        return;
    }
    buffer_append_text(out, "{\"name\":\"");
    for (size_t at = 0; at < 2; at++) {
        buffer_printf(out, "%s%s", at ? "-" : "", WORDS[inhabitant->words[at]].written);
        if (inhabitant->words[at] == NUMBERED_WORD) {
            buffer_append_unsigned(out, inhabitant->word_number);
        }
    }
    buffer_printf(out, "\",\"kind\":\"%s\",\"details\":{\"tags\":[null", KINDS[inhabitant->kind]);
    for (unsigned tag = 0; tag < KIND_COUNT; tag++) {
        if (inhabitant->tags >> tag & 1) {
            buffer_printf(out, ",\"%s_tag\"", KINDS[tag]);
        }
    }
    buffer_append_text(out, "]}");
    if (inhabitant->population >= 0) {
        buffer_printf(out,
                      inhabitant->population % 2 ? ",\"population\":%d" : ",\"population\":%d.0",
                      inhabitant->population);
    }
    buffer_append_byte(out, '}');
}

static void add_new(struct world *world, struct write *write, struct inhabitant *inhabitant) {
    struct buffer properties = {0};
    invent(world, inhabitant);
    world_append_properties(&properties, inhabitant);
    sandbox_add(write, (struct record){slice_of(inhabitant->id), inhabitant->point,
                                       inhabitant->expires_at_ms, buffer_slice(&properties)});
    buffer_free(&properties);
}

void world_open(struct world *world, uint64_t seed, enum scatter scatter, size_t count,
                bool has_expiry) {
    *world =
        (struct world){.dice = dice_seeded(seed), .scatter = scatter, .has_expiry = has_expiry};
    sandbox_open(&world->sandbox);
    world->inhabitants = memory_new(count, sizeof *world->inhabitants);
    world->count = count;
    struct write write = sandbox_write(&world->sandbox, BATCH_PUT, SLICE(""));
    for (size_t at = 0; at < count; at++) {
        snprintf(world->inhabitants[at].id, sizeof world->inhabitants[at].id, "%u", (unsigned)at);
        add_new(world, &write, &world->inhabitants[at]);
    }
    sandbox_apply(&world->sandbox, &write);
}

void world_close(struct world *world) {
    sandbox_close(&world->sandbox);
    free(world->inhabitants);
}

static struct write patch(struct world *world, struct inhabitant *inhabitant) {
    struct dice *dice = &world->dice;
    struct inhabitant changed = *inhabitant;
    struct buffer properties = {0};
    struct record_patch patch = {.point = world_point(world), .expires_at_ms = pick_expiry(world)};
    patch.sets_lat = dice_below(dice, 2);
    patch.sets_lon = dice_below(dice, 2);
    patch.sets_expiry = dice_below(dice, 2);
    changed.point.lat = patch.sets_lat ? patch.point.lat : changed.point.lat;
    changed.point.lon = patch.sets_lon ? patch.point.lon : changed.point.lon;
    changed.expires_at_ms = patch.sets_expiry ? patch.expires_at_ms : changed.expires_at_ms;
    if (changed.has_properties && dice_below(dice, 2)) {
        changed.kind = dice_below(dice, KIND_COUNT);
        changed.population = -1;
        buffer_printf(&properties, "{\"population\":null,\"kind\":\"%s\"}", KINDS[changed.kind]);
    }
    patch.properties = buffer_slice(&properties);
    struct write write = sandbox_write(&world->sandbox, BATCH_PATCH, SLICE(""));
    batch_set_patch(&write.batch, slice_of(inhabitant->id), &patch, &write.error);
    buffer_free(&properties);
    *inhabitant = world_is_live(world, inhabitant) ? changed : *inhabitant;
    return write;
}

/* *succeeds says whether the store must take it. */
static struct write any_change(struct world *world, bool *succeeds) {
    struct inhabitant *inhabitant = &world->inhabitants[dice_below(&world->dice, world->count)];
    *succeeds = world_is_live(world, inhabitant);
    uint32_t choice = dice_below(&world->dice, 100);
    if (choice < 35) {
        return patch(world, inhabitant);
    }
    if (choice < 70) {
        inhabitant->is_stored &= !*succeeds;
        return sandbox_write(&world->sandbox, BATCH_DELETE, slice_of(inhabitant->id));
    }
    *succeeds = true;
    struct write write =
        sandbox_write(&world->sandbox, choice < 99 ? BATCH_PUT : BATCH_SWEEP, SLICE(""));
    if (write.batch.kind == BATCH_PUT) {
        add_new(world, &write, inhabitant);
    }
    return write;
}

void world_change(struct world *world, size_t change_count) {
    struct write *writes = memory_new(change_count, sizeof *writes);
    struct write **pointers = memory_new(change_count, sizeof(struct write *));
    bool *succeeds = memory_new(change_count, sizeof *succeeds);
    for (size_t at = 0; at < change_count; at++) {
        writes[at] = any_change(world, &succeeds[at]);
        pointers[at] = &writes[at];
    }
    store_apply(world->sandbox.store, pointers, change_count);
    for (size_t at = 0; at < change_count; at++) {
        EXPECT(writes[at].has_succeeded == succeeds[at] && writes[at].is_refused != succeeds[at],
               "change %zu of kind %d: %s", at, writes[at].batch.kind, writes[at].error.message);
        batch_free(&writes[at].batch);
    }
    free(writes);
    free(pointers);
    free(succeeds);
    world->sandbox.now_ms += 10;
}

void world_toggle_index(struct world *world) {
    world->indexes_kind_only = !world->indexes_kind_only;
    struct write write = sandbox_write(&world->sandbox, BATCH_CONFIGURE,
                                       world->indexes_kind_only ? SLICE("[\"kind\"]") : SLICE(""));
    sandbox_apply(&world->sandbox, &write);
}
