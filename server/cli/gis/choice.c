#include "server/cli/gis/choice.h"

#include <inttypes.h>

#include "proto/printable.h"

enum { LIST_MAX_BYTES = 700 };

/* Only the layers of the highest rank are in question. */
enum rank { RANK_EMPTY, RANK_TABLE, RANK_GEOMETRY, RANK_PREFERRED };

static enum rank rank_of(const struct layer *layer, const struct import_options *options) {
    struct slice name = buffer_slice(&layer->name);
    bool repeats_another = layer->format == GIS_GPX &&
                           (slice_is(name, "track_points") || slice_is(name, "route_points"));
    if (layer->feature_count == 0 || repeats_another) {
        return RANK_EMPTY;
    }
    if (layer->geometry == LAYER_TABLE) {
        return RANK_TABLE;
    }
    bool holds_points = layer->geometry == LAYER_POINTS;
    bool is_preferred =
        options->holds_shapes ? !holds_points : holds_points && layer->format == GIS_GPX;
    return is_preferred ? RANK_PREFERRED : RANK_GEOMETRY;
}

static struct slice unique_name(const struct layers *layers, const struct layer *layer) {
    for (size_t at = 0; at < layers->count; at++) {
        const struct layer *other = &layers->items[at];
        if (other != layer && slice_equal(buffer_slice(&other->name), buffer_slice(&layer->name))) {
            return buffer_slice(&layer->full_name);
        }
    }
    return buffer_slice(&layer->name);
}

static void append_to_list(struct buffer *list, const struct layers *layers,
                           const struct layer *layer) {
    if (list->size > LIST_MAX_BYTES) {
        return;
    }
    buffer_append_text(list, list->size > 0 ? ", \"" : "\"");
    printable_append(list, unique_name(layers, layer));
    buffer_printf(list, "\" (%" PRIu64 ")", layer->feature_count);
    buffer_append_text(list, list->size > LIST_MAX_BYTES ? ", ..." : "");
}

/* Ends the cause that is in `error` with the layers that hold something. */
static bool fail_with_list(const struct layers *layers, struct error *error) {
    struct buffer list = {0};
    for (size_t at = 0; at < layers->count; at++) {
        if (layers->items[at].feature_count > 0) {
            append_to_list(&list, layers, &layers->items[at]);
        }
    }
    struct error cause = *error;
    error_set(error, cause.code, "%s; --layer takes one of %s", cause.message, buffer_text(&list));
    buffer_free(&list);
    return false;
}

static bool choose_by_name(struct layers *layers, struct slice name, const char *noun,
                           struct error *error) {
    size_t count = 0;
    for (size_t at = 0; at < layers->count; at++) {
        struct layer *layer = &layers->items[at];
        layer->is_chosen = slice_equal(buffer_slice(&layer->name), name) ||
                           slice_equal(buffer_slice(&layer->full_name), name);
        if (layer->is_chosen && layer->feature_count == 0) {
            error_set(error, ERROR_BAD_BODY, "the %s \"%.*s\" is empty", noun, SLICE_SHOWN(name));
            return fail_with_list(layers, error);
        }
        count += layer->is_chosen;
    }
    if (count != 1) {
        error_set(error, ERROR_BAD_PARAMETER, "%s %s is named \"%.*s\"",
                  count == 0 ? "no" : "more than one", noun, SLICE_SHOWN(name));
        return fail_with_list(layers, error);
    }
    return true;
}

static void warn_of_others(const struct layers *layers, const struct import_options *options,
                           struct import_report *report) {
    struct buffer list = {0};
    for (size_t at = 0; at < layers->count; at++) {
        const struct layer *layer = &layers->items[at];
        if (!layer->is_chosen && rank_of(layer, options) != RANK_EMPTY) {
            append_to_list(&list, layers, layer);
        }
    }
    if (list.size > 0) {
        buffer_printf(&report->warnings, "other layers left out, which --layer takes: %s\n",
                      buffer_text(&list));
    }
    buffer_free(&list);
}

/* The folders of KML only sort its placemarks, so they are no choice. */
static bool choose_by_rank(struct layers *layers, const struct import_options *options,
                           enum rank best, const char *noun, struct error *error) {
    size_t count = 0;
    bool are_folders = true;
    for (size_t at = 0; at < layers->count; at++) {
        struct layer *layer = &layers->items[at];
        layer->is_chosen = rank_of(layer, options) == best;
        count += layer->is_chosen;
        are_folders &= !layer->is_chosen || layer->format == GIS_KML;
    }
    if (count > 1 && !are_folders) {
        error_set(error, ERROR_BAD_PARAMETER, "it has several %ss", noun);
        return fail_with_list(layers, error);
    }
    return true;
}

bool layers_choose(struct layers *layers, const struct import_options *options,
                   struct import_report *report, struct error *error) {
    enum rank best = RANK_EMPTY;
    for (size_t at = 0; at < layers->count; at++) {
        enum rank rank = rank_of(&layers->items[at], options);
        best = rank > best ? rank : best;
    }
    if (best == RANK_EMPTY) {
        return FAIL(error, ERROR_BAD_BODY, "it holds no features or rows");
    }
    const char *noun = layers->items[0].format == GIS_XLSX ? "sheet" : "layer";
    if (options->layer.size > 0) {
        return choose_by_name(layers, options->layer, noun, error);
    }
    if (!choose_by_rank(layers, options, best, noun, error)) {
        return false;
    }
    warn_of_others(layers, options, report);
    return true;
}
