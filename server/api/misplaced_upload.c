#include "server/api/misplaced_upload.h"

#include "base/memory.h"

static bool is_file_name(struct slice name) {
    static const char *const ENDINGS[] = {".csv",   ".tsv",    ".txt",     ".dat", ".json",
                                          ".jsonl", ".ndjson", ".geojson", ".gz"};
    for (size_t at = 0; at < COUNT_OF(ENDINGS); at++) {
        size_t size = strlen(ENDINGS[at]);
        if (name.size > size &&
            slice_is_caseless(slice_after(name, name.size - size), ENDINGS[at])) {
            return true;
        }
    }
    return false;
}

void misplaced_upload_explain(const struct exchange *exchange, struct error *error) {
    const struct request *request = &exchange->call.request;
    /* A query takes GeoJSON in its body for the parameter `geometry`. */
    bool is_about_body = error->code == ERROR_BAD_BODY || error->code == ERROR_TOO_LARGE ||
                         strstr(error->message, "got type \"Point\"");
    if (!request->has_body || (request->method != HTTP_PUT && request->method != HTTP_POST) ||
        !slice_starts_with(exchange->path, SLICE("/v1/")) || (exchange->route && !is_about_body) ||
        error->code == ERROR_UNAUTHORIZED || error->code == ERROR_FORBIDDEN) {
        return;
    }
    struct slice rest = slice_after(exchange->path, strlen("/v1/"));
    struct slice collection = slice_cut(&rest, '/');
    struct error cause = *error;
    if (is_file_name(rest)) {
        error_set(error, cause.code,
                  "%s; to upload a file of points, send it to /v1/%.*s/points without a slash at "
                  "the end, after which curl -T adds the file's name",
                  cause.message, SLICE_SHOWN(collection));
    } else if (slice_is(rest, "nearest") || slice_is(rest, "radius") || slice_is(rest, "count") ||
               slice_is(rest, "containing")) {
        error_set(error, cause.code,
                  "%s; to ask for each point of a file, send it to /v1/%.*s/%.*s/batch",
                  cause.message, SLICE_SHOWN(collection), SLICE_SHOWN(rest));
    } else if (rest.size == 0 && !strstr(cause.message, "/points")) {
        error_set(error, cause.code,
                  "%s; this URL is for the collection's settings, and points go to /v1/%.*s/points",
                  cause.message, SLICE_SHOWN(collection));
    }
}
