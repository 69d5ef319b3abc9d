#include "proto/request/tile_path.h"

#include "proto/number.h"

static bool read_number(const char *name, struct slice text, uint32_t most, uint32_t *number,
                        struct error *error) {
    uint64_t value;
    if (!number_parse_unsigned(text, &value) || value > most) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "the tile's %s must be a whole number from 0 to %u, got \"%.*s\"", name, most,
                    SLICE_SHOWN(text));
    }
    *number = (uint32_t)value;
    return true;
}

bool tile_path_read(struct slice text, struct tile *tile, struct error *error) {
    uint32_t zoom;
    if (!read_number("z", slice_cut(&text, '/'), TILE_MAX_ZOOM, &zoom, error)) {
        return false;
    }
    tile->zoom = zoom;
    uint32_t last = (UINT32_C(1) << zoom) - 1;
    if (!read_number("x", slice_cut(&text, '/'), last, &tile->x, error) ||
        !read_number("y", slice_cut(&text, '.'), last, &tile->y, error)) {
        error_prefix(error, "at zoom %u, ", zoom);
        return false;
    }
    return true;
}
