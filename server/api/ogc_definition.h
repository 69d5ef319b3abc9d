/* The API definition of /ogc. The standard asks for OpenAPI 3.0, and /openapi.json is 3.1. */
#pragma once

#include "base/slice.h"

/* A JSON object, which lacks `servers`. */
struct slice ogc_definition(void);
