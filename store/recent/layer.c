#include "store/recent/layer.h"

#include <assert.h>
#include <stdlib.h>

#include "base/memory.h"
#include "store/recent/delta_builder.h"

struct layer *layer_new(size_t most_deltas, size_t most_positions) {
    struct layer *layer = memory_new(1, sizeof *layer);
    atomic_init(&layer->references, 1);
    layer->deltas = memory_resize(NULL, most_deltas, sizeof(struct delta *));
    layer->positions = memory_resize(NULL, most_positions, sizeof *layer->positions);
    layer->memory_bytes = sizeof *layer;
    return layer;
}

static struct slice name_at(const struct layer *layer, size_t at) {
    return layer->deltas[at]->collection.name;
}

void layer_add_delta(struct layer *layer, struct delta *delta) {
    assert(layer->delta_count == 0 ||
           slice_compare(name_at(layer, layer->delta_count - 1), delta->collection.name) < 0);
    layer->deltas[layer->delta_count++] = delta;
    layer->memory_bytes += delta->memory_bytes;
    layer->entry_count += delta->count;
    layer->point_change += delta_change(delta, 0, delta->count);
}

void layer_add_positions(struct layer *layer, const struct log_position *positions, size_t count) {
    if (count > 0) {
        memcpy(layer->positions + layer->position_count, positions, count * sizeof *positions);
        layer->position_count += count;
        layer->memory_bytes += count * sizeof *positions;
    }
}

struct layer *layer_retain(struct layer *layer) {
    atomic_fetch_add_explicit(&layer->references, 1, memory_order_relaxed);
    return layer;
}

void layer_release(struct layer *layer) {
    if (!layer || atomic_fetch_sub(&layer->references, 1) > 1) {
        return;
    }
    for (size_t at = 0; at < layer->delta_count; at++) {
        delta_release(layer->deltas[at]);
    }
    free(layer->deltas);
    free(layer->positions);
    free(layer);
}

struct layer *layer_merge(const struct layer *older, const struct layer *newer,
                          struct progress progress) {
    struct layer *layer = layer_new(older->delta_count + newer->delta_count,
                                    older->position_count + newer->position_count);
    for (size_t old = 0, new = 0; old < older->delta_count || new < newer->delta_count;) {
        int order = old == older->delta_count ? 1
                    : new == newer->delta_count
                        ? -1
                        : slice_compare(name_at(older, old), name_at(newer, new));
        layer_add_delta(layer, delta_merge(order <= 0 ? older->deltas[old] : NULL,
                                           order >= 0 ? newer->deltas[new] : NULL, progress));
        old += order <= 0;
        new += order >= 0;
    }
    layer_add_positions(layer, older->positions, older->position_count);
    layer_add_positions(layer, newer->positions, newer->position_count);
    return layer;
}

/* The number of deltas whose name is not above `name`. */
static size_t count_up_to(const struct layer *layer, struct slice name) {
    size_t low = 0;
    for (size_t high = layer->delta_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (slice_compare(name_at(layer, middle), name) <= 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

const struct delta *layer_find(const struct layer *layer, struct slice name) {
    size_t count = count_up_to(layer, name);
    return count > 0 && slice_equal(name_at(layer, count - 1), name) ? layer->deltas[count - 1]
                                                                     : NULL;
}

const struct delta *layer_find_next(const struct layer *layer, struct slice after_name) {
    size_t count = count_up_to(layer, after_name);
    return count < layer->delta_count ? layer->deltas[count] : NULL;
}

/* A node applies every entry of its log, so the sequences have no gaps. */
const struct log_position *layer_find_position(const struct layer *layer, uint64_t sequence) {
    if (layer->position_count == 0) {
        return NULL;
    }
    const struct log_position *last = &layer->positions[layer->position_count - 1];
    uint64_t age = last->sequence - sequence;
    return age < layer->position_count && (last - age)->sequence == sequence ? last - age : NULL;
}
