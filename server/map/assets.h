/* The files that are built into the binary: the map page, Leaflet, the coastline and the OpenAPI
 * document. */
#pragma once

#include "base/slice.h"

struct asset {
    const char *media_type;
    struct slice content;
};

/* `name` is a path below /map/, such as js/main.js. False if there is no such file. */
bool asset_find(struct slice name, struct asset *asset);

struct asset asset_of_openapi(void);
