#include "store/fences/registry.h"

#include "base/decoder.h"
#include "base/memory.h"
#include "store/fences/internal.h"

void registry_init(struct registry *registry) {
    *registry = (struct registry){.is_empty = true};
    pthread_mutex_init(&registry->lock, NULL);
}

static void free_fence(struct compiled_fence *compiled) {
    if (compiled->filter) {
        filter_free(compiled->filter);
        free(compiled->filter);
    }
    buffer_free(&compiled->storage);
}

static void free_watch(struct watch *watch) {
    for (size_t at = 0; at < watch->count; at++) {
        free_fence(&watch->fences[at]);
    }
    free(watch->fences);
}

void registry_free(struct registry *registry) {
    for (size_t at = 0; at < registry->count; at++) {
        free_watch(&registry->watches[at]);
    }
    free(registry->watches);
    buffer_free(&registry->rescans);
}

/* The place of the first watch whose name is not below `name`. */
static size_t place_of(const struct registry *registry, struct slice name) {
    size_t low = 0;
    for (size_t high = registry->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (slice_compare(slice_of(registry->watches[middle].name), name) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

const struct watch *registry_find(const struct registry *registry, struct slice name) {
    size_t at = place_of(registry, name);
    return at < registry->count && slice_is(name, registry->watches[at].name)
               ? &registry->watches[at]
               : NULL;
}

static bool compile(struct compiled_fence *compiled, struct slice name, struct slice record) {
    struct fence *fence = &compiled->fence;
    struct error ignored;
    *compiled = (struct compiled_fence){0};
    buffer_append(&compiled->storage, name);
    buffer_append(&compiled->storage, record);
    struct slice stored = buffer_slice(&compiled->storage);
    if (!fence_decode(slice_head(stored, name.size), slice_after(stored, name.size), fence)) {
        return false;
    }
    if (fence->shape.size > 0) {
        shape_view(fence->shape, &compiled->shape);
        compiled->bounds = bounds_of_bbox(shape_bbox(fence->shape));
    }
    if (!fence_has_filter(fence)) {
        return true;
    }
    compiled->filter = memory_new(1, sizeof *compiled->filter);
    return fence_fill_filter(fence, compiled->filter, &ignored);
}

static struct watch *watch_for(struct registry *registry, struct slice name) {
    size_t at = place_of(registry, name);
    if (!registry_find(registry, name)) {
        registry->watches = memory_grow(registry->watches, &registry->capacity, registry->count + 1,
                                        sizeof *registry->watches);
        struct watch *watch = &registry->watches[at];
        memmove(watch + 1, watch, (registry->count++ - at) * sizeof *watch);
        *watch = (struct watch){0};
        slice_copy(watch->name, name);
    }
    return &registry->watches[at];
}

/* They come in the order of their names. */
static bool add_fence(struct registry *registry, struct slice collection, struct entry stored) {
    struct compiled_fence compiled = {0};
    if (collection.size > COLLECTION_NAME_MAX_BYTES ||
        !compile(&compiled, stored.key, stored.value)) {
        free_fence(&compiled);
        return false;
    }
    struct watch *watch = watch_for(registry, collection);
    watch->fences = memory_resize(watch->fences, watch->count + 1, sizeof compiled);
    watch->fences[watch->count++] = compiled;
    watch->most_margin_m = fmax(watch->most_margin_m, compiled.fence.margin_m);
    return true;
}

static void remove_watch(struct registry *registry, struct slice name) {
    if (registry_find(registry, name)) {
        size_t at = place_of(registry, name);
        struct watch *watch = &registry->watches[at];
        free_watch(watch);
        memmove(watch, watch + 1, (--registry->count - at) * sizeof *watch);
    }
}

static void end_change(struct registry *registry) {
    atomic_store(&registry->is_empty, registry->count == 0 && registry->rescans.size == 0);
    atomic_store(&registry->has_rescans, registry->rescans.size > 0);
    pthread_mutex_unlock(&registry->lock);
}

void registry_load_fences(struct registry *registry, struct snapshot *snapshot, struct slice name) {
    struct joined_name room;
    struct slice prefix = name.size > 0 ? fence_id(&room, name, SLICE("")) : name;
    struct internal_scan scan = internal_scan_from(snapshot, FENCES_NAME, prefix, prefix);
    pthread_mutex_lock(&registry->lock);
    remove_watch(registry, name);
    for (struct entry entry; internal_scan_next(&scan, &entry);) {
        struct slice collection = name.size > 0 ? name : slice_cut(&entry.key, '/');
        if (!add_fence(registry, collection, entry)) {
            internal_fail_damaged(snapshot);
        }
    }
    atomic_fetch_add(&registry->revision, 1);
    end_change(registry);
}

void registry_load_rescans(struct registry *registry, struct snapshot *snapshot) {
    struct internal_scan scan = internal_scan_from(snapshot, RESCANS_NAME, SLICE(""), SLICE(""));
    pthread_mutex_lock(&registry->lock);
    registry->rescans.size = 0;
    for (struct entry entry; internal_scan_next(&scan, &entry);) {
        buffer_append_sized8(&registry->rescans, entry.key);
    }
    end_change(registry);
}

static bool has_zones(const struct watch *watch, struct slice zones) {
    for (size_t at = 0; zones.size > 0 && at < watch->count; at++) {
        if (slice_equal(watch->fences[at].fence.zones, zones)) {
            return true;
        }
    }
    return false;
}

const struct watch *registry_next_watcher(const struct registry *registry, struct slice zones,
                                          struct slice after_name) {
    for (size_t at = place_of(registry, after_name); at < registry->count; at++) {
        const struct watch *watch = &registry->watches[at];
        if (!slice_is(after_name, watch->name) && has_zones(watch, zones)) {
            return watch;
        }
    }
    return NULL;
}

static bool concerns(const struct watch *watch, struct slice name) {
    return slice_is(name, watch->name) || has_zones(watch, name);
}

bool registry_links(const struct registry *registry, struct slice a, struct slice b) {
    bool is_linked = slice_equal(a, b);
    for (size_t at = 0; !is_linked && at < registry->count; at++) {
        is_linked = concerns(&registry->watches[at], a) && concerns(&registry->watches[at], b);
    }
    return is_linked;
}

struct slice registry_find_rescan(const struct registry *registry, struct slice name) {
    for (struct decoder names = {buffer_slice(&registry->rescans), false}; names.rest.size > 0;) {
        struct slice each = decode_sized8(&names);
        if (registry_links(registry, each, name)) {
            return each;
        }
    }
    return SLICE("");
}

static int compare_name(const void *name, const void *compiled) {
    return slice_compare(*(const struct slice *)name,
                         ((const struct compiled_fence *)compiled)->fence.name);
}

const struct compiled_fence *watch_find_fence(const struct watch *watch, struct slice name) {
    return watch ? bsearch(&name, watch->fences, watch->count, sizeof *watch->fences, compare_name)
                 : NULL;
}
