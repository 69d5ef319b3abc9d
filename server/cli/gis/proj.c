#include "server/cli/gis/proj.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"

/* The values of proj.h, which a build does not need. They are the same from PROJ 7 on. */
enum { LOG_NONE = 0, FORWARD = 1 };
enum { TYPE_GEOGRAPHIC_2D = 12, TYPE_GEOGRAPHIC_3D = 13, TYPE_PROJECTED = 15, TYPE_COMPOUND = 16 };

/* A country often uses one zone of a grid well beyond that zone. */
static const double AREA_MARGIN_DEGREES = 10;

/* Every void pointer is a PJ, or the PJ_CONTEXT that comes first. NULL is the default context. */
struct libproj {
    int (*log_level)(void *, int);
    int (*context_set_enable_network)(void *, int);
    void *(*create)(void *, const char *);
    void *(*create_crs_to_crs)(void *, const char *, const char *, void *);
    void *(*normalize_for_visualization)(void *, void *);
    void *(*crs_get_sub_crs)(void *, void *, int);
    int (*get_type)(void *);
    int (*get_area_of_use)(void *, void *, double *, double *, double *, double *, const char **);
    size_t (*trans_generic)(void *, int, double *, size_t, size_t, double *, size_t, size_t,
                            double *, size_t, size_t, double *, size_t, size_t);
    void *(*destroy)(void *);
};

struct area {
    double west, south, east, north;
};

struct proj {
    struct libproj library;
    bool is_loaded;
    uint32_t epsg_code;
    bool is_projected;
    struct area area;
    void *transformation; /* from that system, or NULL */
};

static bool find(void *handle, const char *name, void *function) {
    void *address = dlsym(handle, name);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

static bool load(struct libproj *library) {
    static const char *const NAMES[] = {"libproj.so.25", "libproj.so.22", "libproj.so.19",
                                        "libproj.so"};
    void *handle = NULL;
    for (size_t at = 0; !handle && at < COUNT_OF(NAMES); at++) {
        handle = dlopen(NAMES[at], RTLD_NOW | RTLD_LOCAL);
    }
#define FIND(name) find(handle, "proj_" #name, (void *)&library->name)
    if (!(handle && FIND(log_level) && FIND(context_set_enable_network) && FIND(create) &&
          FIND(create_crs_to_crs) && FIND(normalize_for_visualization) && FIND(crs_get_sub_crs) &&
          FIND(get_type) && FIND(get_area_of_use) && FIND(trans_generic) && FIND(destroy))) {
        return false;
    }
    library->log_level(NULL, LOG_NONE);
    library->context_set_enable_network(NULL, false);
    return true;
}

static int horizontal_type(const struct libproj *library, void *crs) {
    if (library->get_type(crs) != TYPE_COMPOUND) {
        return library->get_type(crs);
    }
    void *horizontal = library->crs_get_sub_crs(NULL, crs, 0);
    int type = library->get_type(horizontal);
    library->destroy(horizontal);
    return type;
}

static bool describe_system(struct proj *proj, const char *name, struct error *error) {
    const struct libproj *library = &proj->library;
    void *crs = library->create(NULL, name);
    if (!crs) {
        return FAIL(error, ERROR_BAD_PARAMETER, "PROJ knows no coordinate system %s", name);
    }
    struct area *area = &proj->area;
    if (!library->get_area_of_use(NULL, crs, &area->west, &area->south, &area->east, &area->north,
                                  NULL)) {
        *area = (struct area){-180, -90, 180, 90};
    }
    int type = horizontal_type(library, crs);
    library->destroy(crs);
    proj->is_projected = type == TYPE_PROJECTED;
    if (!proj->is_projected && type != TYPE_GEOGRAPHIC_2D && type != TYPE_GEOGRAPHIC_3D) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s is neither a map grid nor a system of degrees",
                    name);
    }
    return true;
}

static bool make_transformation(struct proj *proj, uint32_t epsg_code, struct error *error) {
    const struct libproj *library = &proj->library;
    char name[24];
    snprintf(name, sizeof name, "EPSG:%" PRIu32, epsg_code);
    if (!describe_system(proj, name, error)) {
        return false;
    }
    void *in_official_order = library->create_crs_to_crs(NULL, name, "EPSG:4326", NULL);
    library->destroy(proj->transformation);
    proj->transformation =
        in_official_order ? library->normalize_for_visualization(NULL, in_official_order) : NULL;
    library->destroy(in_official_order);
    if (!proj->transformation) {
        return FAIL(error, ERROR_BAD_PARAMETER, "PROJ cannot convert from %s to WGS 84", name);
    }
    proj->epsg_code = epsg_code;
    return true;
}

static bool open_system(void *context, uint32_t epsg_code, bool *is_projected,
                        struct error *error) {
    struct proj *proj = context;
    proj->is_loaded = proj->is_loaded || load(&proj->library);
    if (!proj->is_loaded) {
        return FAIL(error, ERROR_INTERNAL,
                    "converting from EPSG:%" PRIu32
                    " needs the library PROJ, which comes with GDAL; install the package gdal-bin",
                    epsg_code);
    }
    if (proj->epsg_code != epsg_code && !make_transformation(proj, epsg_code, error)) {
        return false;
    }
    *is_projected = proj->is_projected;
    return true;
}

static bool is_near(struct area area, double lon, double lat) {
    double width = area.east - area.west + (area.east < area.west ? 360 : 0);
    double from_middle = remainder(lon - (area.west + width / 2), 360);
    return fabs(from_middle) <= width / 2 + AREA_MARGIN_DEGREES &&
           lat >= area.south - AREA_MARGIN_DEGREES && lat <= area.north + AREA_MARGIN_DEGREES;
}

static enum reprojection convert(void *context, double *east, double *north) {
    const struct proj *proj = context;
    proj->library.trans_generic(proj->transformation, FORWARD, east, sizeof *east, 1, north,
                                sizeof *north, 1, NULL, 0, 0, NULL, 0, 0);
    if (!isfinite(*east) || !isfinite(*north)) {
        return NOT_REPROJECTED;
    }
    return is_near(proj->area, *east, *north) ? REPROJECTED : REPROJECTED_FAR_OFF;
}

struct reprojector proj_reprojector_new(void) {
    return (struct reprojector){open_system, convert, memory_new(1, sizeof(struct proj))};
}

bool proj_reprojector_suits(const struct reprojector *reprojector, double lon, double lat) {
    const struct proj *proj = reprojector->context;
    return is_near(proj->area, lon, lat);
}

void proj_reprojector_free(struct reprojector *reprojector) {
    struct proj *proj = reprojector->context;
    if (proj->transformation) {
        proj->library.destroy(proj->transformation);
    }
    free(proj);
}
