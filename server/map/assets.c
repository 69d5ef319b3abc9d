#include "server/map/assets.h"

#include "base/memory.h"

#ifndef LEAFLET
#define LEAFLET "/usr/share/javascript/leaflet"
#endif

#ifndef COASTLINE
#define COASTLINE "/dev/null"
#endif

#define CSS "text/css; charset=utf-8"
#define SCRIPT "text/javascript; charset=utf-8"
#define OWN(X, symbol, name, media_type) X(symbol, name, "server/map/" name, media_type)
#define MODULE(X, symbol) OWN(X, symbol, "js/" #symbol ".js", SCRIPT)

/* Calls X(symbol, name, path, media_type) for each file of the page. */
#define EACH_FILE(X)                                                                               \
    X(leaflet_js, "leaflet.js", LEAFLET "/leaflet.min.js", SCRIPT)                                 \
    X(leaflet_css, "leaflet.css", LEAFLET "/leaflet.css", CSS)                                     \
    X(shoreline, "coastline.shp", COASTLINE, "application/octet-stream")                           \
    OWN(X, index, "index.html", "text/html; charset=utf-8")                                        \
    OWN(X, icon, "icon.svg", "image/svg+xml")                                                      \
    OWN(X, page_css, "page.css", CSS)                                                              \
    OWN(X, panel_css, "panel.css", CSS)                                                            \
    MODULE(X, api)                                                                                 \
    MODULE(X, canvas)                                                                              \
    MODULE(X, coastline)                                                                           \
    MODULE(X, collections)                                                                         \
    MODULE(X, corners)                                                                             \
    MODULE(X, density)                                                                             \
    MODULE(X, dom)                                                                                 \
    MODULE(X, event_log)                                                                           \
    MODULE(X, event_stream)                                                                        \
    MODULE(X, fence_layer)                                                                         \
    MODULE(X, fences)                                                                              \
    MODULE(X, form)                                                                                \
    MODULE(X, format)                                                                              \
    MODULE(X, framing)                                                                             \
    MODULE(X, globe)                                                                               \
    MODULE(X, graticule)                                                                           \
    MODULE(X, live)                                                                                \
    MODULE(X, main)                                                                                \
    MODULE(X, map_view)                                                                            \
    MODULE(X, motion)                                                                              \
    MODULE(X, pulses)                                                                              \
    MODULE(X, region)                                                                              \
    MODULE(X, results)                                                                             \
    MODULE(X, save)                                                                                \
    MODULE(X, scatter)                                                                             \
    MODULE(X, search)                                                                              \
    MODULE(X, search_layer)                                                                        \
    MODULE(X, searcher)                                                                            \
    MODULE(X, shape_layer)                                                                         \
    MODULE(X, shape_painter)                                                                       \
    MODULE(X, shape_tiles)                                                                         \
    MODULE(X, sketch)                                                                              \
    MODULE(X, tiles)                                                                               \
    MODULE(X, token)                                                                               \
    MODULE(X, upload)                                                                              \
    MODULE(X, url_state)                                                                           \
    MODULE(X, vector_tile)                                                                         \
    MODULE(X, viewport)                                                                            \
    MODULE(X, watcher)                                                                             \
    MODULE(X, zones)

/* The assembler reads the file. The compiler cannot see that, so map.mk names the dependency. */
#define EMBED(symbol, name, path, media_type)                                                      \
    __asm__(".pushsection .rodata\n"                                                               \
            "asset_" #symbol "_start: .incbin \"" path "\"\n"                                      \
            "asset_" #symbol "_end:\n"                                                             \
            ".popsection");                                                                        \
    extern const char asset_##symbol##_start[] __attribute__((visibility("hidden")));              \
    extern const char asset_##symbol##_end[] __attribute__((visibility("hidden")));

#define ROW(symbol, name, path, media_type)                                                        \
    {name, media_type, asset_##symbol##_start, asset_##symbol##_end},

EACH_FILE(EMBED)
EMBED(openapi, "openapi.json", "server/api/openapi.json", "application/json")

static const struct {
    const char *name;
    const char *media_type;
    const char *start;
    const char *end;
} FILES[] = {EACH_FILE(ROW)};

bool asset_find(struct slice name, struct asset *asset) {
    for (size_t at = 0; at < COUNT_OF(FILES); at++) {
        if (slice_is(name, FILES[at].name)) {
            asset->media_type = FILES[at].media_type;
            asset->content = slice_between(FILES[at].start, FILES[at].end);
            return true;
        }
    }
    return false;
}

struct asset asset_of_openapi(void) {
    return (struct asset){"application/json",
                          slice_between(asset_openapi_start, asset_openapi_end)};
}
