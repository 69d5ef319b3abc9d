#include "server/api/body.h"

#include "proto/import/multipart.h"
#include "proto/import/text/encoding.h"
#include "proto/import/text/gzip.h"

static bool is_gzip(struct slice coding) {
    return slice_is_caseless(coding, "gzip") || slice_is_caseless(coding, "x-gzip");
}

/* Counts the gzips in Content-Encoding. Returns a coding that is unknown, or an empty slice. */
static struct slice read_codings(const struct request *request, size_t *gzip_count) {
    *gzip_count = 0;
    for (struct slice rest = request_header(request, HEADER_CONTENT_ENCODING); rest.size > 0;) {
        struct slice coding = slice_trim(slice_cut(&rest, ','));
        /* Some clients take this header for the place to name their charset. */
        bool changes_nothing = coding.size == 0 || slice_is_caseless(coding, "identity") ||
                               slice_is_caseless(coding, "utf-8") ||
                               slice_is_caseless(coding, "utf8");
        if (!changes_nothing && !is_gzip(coding)) {
            return coding;
        }
        *gzip_count += !changes_nothing;
    }
    return (struct slice){0};
}

bool body_check_coding(const struct request *request, struct error *error) {
    size_t gzip_count;
    struct slice unknown = read_codings(request, &gzip_count);
    if (request->has_body && (unknown.size > 0 || gzip_count > 1)) {
        return FAIL(error, ERROR_UNSUPPORTED_CODING,
                    "Content-Encoding \"%.*s\" is not supported; send the body as it is, or "
                    "compressed once with gzip",
                    SLICE_SHOWN(request_header(request, HEADER_CONTENT_ENCODING)));
    }
    return true;
}

static bool is_gzipped(const struct request *request) {
    size_t gzip_count;
    read_codings(request, &gzip_count);
    return gzip_count > 0;
}

static struct slice boundary_of(const struct request *request) {
    return multipart_boundary(request_header(request, HEADER_CONTENT_TYPE));
}

struct slice body_charset(const struct exchange *exchange) {
    if (exchange->decoding.charset.size > 0) {
        return buffer_slice(&exchange->decoding.charset);
    }
    return header_parameter(request_header(&exchange->call.request, HEADER_CONTENT_TYPE),
                            "charset");
}

static bool needs_conversion(const struct exchange *exchange) {
    const struct spool *body = &exchange->call.request.body;
    struct slice charset = body_charset(exchange);
    if (exchange->is_upload || charset.size == 0 || slice_is_caseless(charset, "utf-8")) {
        return false;
    }
    return spool_size(body) > SMALL_BODY_BYTES ||
           encoding_charset_matters(charset, buffer_slice(&body->tail));
}

bool body_needs_decoding(const struct exchange *exchange) {
    const struct request *request = &exchange->call.request;
    if (spool_size(&request->body) == 0) {
        return false;
    }
    /* The reader of uploads knows gzip, and lets a file grow beyond the limit on a body. */
    return boundary_of(request).size > 0 || (is_gzipped(request) && !exchange->is_upload) ||
           needs_conversion(exchange);
}

/* Makes *decoded the body if `result` points to it, and frees the one that is left over. */
static void keep_result(struct request *request, const struct spool *result,
                        struct spool *decoded) {
    if (result == decoded) {
        struct spool former = request->body;
        request->body = *decoded;
        *decoded = former;
    }
    spool_free(decoded);
}

/* A body that is labelled gzip but is none stays as it is. */
static bool decompress(struct request *request, struct error *error) {
    struct import_job job = {.max_inflated_bytes = request->body_max_bytes};
    const struct spool *result = &request->body;
    struct spool inflated = spool_beside(&request->body);
    bool ok = gzip_decompress_if_needed(&job, &result, &inflated, error);
    keep_result(request, result, &inflated);
    return ok;
}

/* The file becomes the body, and the fields join the URL's parameters. Without a file, the fields
 * become the body, as an ordinary form. */
static bool unwrap_multipart(struct exchange *exchange, struct error *error) {
    struct request *request = &exchange->call.request;
    struct multipart multipart = {.file = spool_beside(&request->body)};
    bool ok = multipart_read(&request->body, boundary_of(request), &multipart, error);
    struct slice fields = buffer_slice(&multipart.fields);
    if (ok && !multipart.has_file) {
        ok = spool_append(&multipart.file, fields, error);
    } else if (ok && fields.size > 0) {
        struct buffer *query = &exchange->decoding.query_string;
        buffer_append(query, exchange->query_string);
        buffer_append_text(query, query->size > 0 ? "&" : "");
        buffer_append(query, fields);
        exchange->query_string = buffer_slice(query);
    }
    buffer_set(&exchange->decoding.charset, buffer_slice(&multipart.charset));
    keep_result(request, &multipart.file, &multipart.file);
    multipart_free(&multipart);
    return ok;
}

static bool convert_to_utf8(struct exchange *exchange, struct error *error) {
    struct request *request = &exchange->call.request;
    struct spool converted = spool_beside(&request->body);
    const struct spool *result = &request->body;
    bool ok = encoding_apply_charset(body_charset(exchange), &result, &converted, error);
    keep_result(request, result, &converted);
    if (ok && spool_size(&request->body) > request->body_max_bytes) {
        return request_fail_too_large(request, error);
    }
    return ok;
}

static enum step start_decoded(struct exchange *exchange, struct thread_context *thread) {
    exchange->next_handler = exchange->decoding.handle;
    return exchange->decoding.start(exchange, thread);
}

static enum step decode(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    struct request *request = &exchange->call.request;
    struct error error;
    if (is_gzipped(request) && !decompress(request, &error)) {
        return exchange_fail(exchange, &error);
    }
    if (boundary_of(request).size > 0 && !unwrap_multipart(exchange, &error)) {
        return exchange_fail(exchange, &error);
    }
    if (needs_conversion(exchange) && !convert_to_utf8(exchange, &error)) {
        return exchange_fail(exchange, &error);
    }
    exchange->next_handler = start_decoded;
    return STEP_EVENT_LOOP;
}

enum step body_decode(struct exchange *exchange, handler *start) {
    exchange->decoding.handle = exchange->next_handler;
    exchange->decoding.start = start;
    exchange->next_handler = decode;
    bool is_brief = !exchange->is_upload ||
                    (!exchange->call.request.body.has_file && !is_gzipped(&exchange->call.request));
    if (is_brief) {
        return STEP_QUERY_POOL;
    }
    return exchange->batch_share ? STEP_CENTRES_POOL : STEP_BULK_POOL;
}
