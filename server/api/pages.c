/* The routes that serve what is built in: the map page, its files and the OpenAPI document. */
#include <ctype.h>

#include "proto/json_text.h"
#include "server/api/handlers.h"
#include "server/map/assets.h"

/* Appends the scheme, host and port of the tile URL, with "a" for {s} as on the page. Appends
 * nothing for a relative URL, or for a host with bytes that would mean more in a policy. */
static void append_tile_origin(struct buffer *out, struct slice url) {
    size_t size_without = out->size;
    struct slice scheme = slice_cut(&url, ':');
    if (!(slice_is(scheme, "http") || slice_is(scheme, "https")) ||
        !slice_starts_with(url, SLICE("//"))) {
        return;
    }
    url = slice_after(url, 2);
    buffer_printf(out, " %.*s://", SLICE_SHOWN(scheme));
    for (struct slice host = slice_cut(&url, '/'); host.size > 0;) {
        bool is_subdomain = slice_starts_with(host, SLICE("{s}"));
        const char *byte = is_subdomain ? "a" : host.data;
        if (!isalnum((uint8_t)*byte) && !strchr(".-:", *byte)) {
            out->size = size_without;
            return;
        }
        buffer_append_byte(out, *byte);
        host = slice_after(host, is_subdomain ? strlen("{s}") : 1);
    }
}

static void add_policy(struct reply *reply, const struct settings *settings) {
    buffer_append_text(&reply->headers,
                       "Content-Security-Policy: default-src 'none'; script-src 'self'; "
                       "style-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
                       "frame-ancestors 'none'; img-src 'self'");
    append_tile_origin(&reply->headers, slice_of(settings->tile_url));
    buffer_append_text(&reply->headers, "\r\n");
    /* Public tile servers refuse requests that name no site. */
    reply_add_header(reply, "Referrer-Policy", SLICE("strict-origin"));
}

static enum step answer_with_asset(struct exchange *exchange, struct asset asset) {
    struct reply *reply = &exchange->call.reply;
    buffer_append(&reply->body, asset.content);
    /* The names carry no version, and a page must not mix the files of two. */
    reply_add_header(reply, "Cache-Control", SLICE("no-cache"));
    reply->status = 200;
    reply->media_type = asset.media_type;
    return STEP_REPLY;
}

static enum step answer_with_file(struct exchange *exchange, struct slice name) {
    struct asset asset;
    if (!asset_find(name, &asset)) {
        struct error error;
        error_set(&error, ERROR_NOT_FOUND, "the map page has no file \"%.*s\"", SLICE_SHOWN(name));
        return exchange_fail(exchange, &error);
    }
    add_policy(&exchange->call.reply, exchange->server->settings);
    return answer_with_asset(exchange, asset);
}

static enum step answer_with_map_settings(struct exchange *exchange) {
    const struct settings *settings = exchange->server->settings;
    struct buffer *out = &exchange->call.reply.body;
    buffer_append_text(out, "{\"tile_url\":");
    json_text_append_string(out, slice_of(settings->tile_url));
    buffer_append_text(out, ",\"tile_credit\":");
    json_text_append_string(out, slice_of(settings->tile_credit));
    buffer_append_byte(out, '}');
    return exchange_answer(exchange, FORMAT_JSON);
}

enum step handle_map(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    return answer_with_file(exchange, SLICE("index.html"));
}

enum step handle_map_file(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    struct slice name = buffer_slice(&exchange->id);
    if (slice_is(name, "settings.json")) {
        return answer_with_map_settings(exchange);
    }
    return answer_with_file(exchange, name);
}

enum step handle_openapi(struct exchange *exchange, struct thread_context *thread) {
    struct error error;
    if (!exchange_read_search(exchange, thread, SEARCH_NOTHING, SLICE(""), &error)) {
        return exchange_fail(exchange, &error);
    }
    return answer_with_asset(exchange, asset_of_openapi());
}
