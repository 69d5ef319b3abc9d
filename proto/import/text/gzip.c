#include "proto/import/text/gzip.h"

#define ZLIB_CONST
#include <inttypes.h>
#include <zlib.h>

#include "proto/import/text/window.h"

enum { CHUNK_BYTES = 32 * 1024, GZIP_WRAPPER = 16 };

#define GZIP_MAGIC SLICE("\x1F\x8B")

static bool inflate_member(struct import_job *job, z_stream *stream, struct spool_reader *reader,
                           struct spool *inflated, struct error *error) {
    for (int status = Z_OK; status != Z_STREAM_END;) {
        if (!window_fill(reader, 1, error)) {
            return false;
        }
        char chunk[CHUNK_BYTES];
        struct slice compressed = slice_head(reader->ready, CHUNK_BYTES);
        stream->next_in = (const Bytef *)compressed.data;
        stream->avail_in = (uInt)compressed.size;
        stream->next_out = (Bytef *)chunk;
        stream->avail_out = sizeof chunk;
        status = inflate(stream, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END) {
            return FAIL(error, ERROR_BAD_BODY, "the gzip data is damaged: %s",
                        stream->msg ? stream->msg : "it ends too early");
        }
        window_consume(reader, compressed.size - stream->avail_in);
        if (!spool_append(inflated, slice_between(chunk, (char *)stream->next_out), error)) {
            return false;
        }
        if (spool_size(inflated) > GZIP_FREE_BYTES + GZIP_MAX_RATIO * reader->end) {
            return FAIL(error, ERROR_TOO_LARGE,
                        "the gzip data expands more than %d times; unpack it first",
                        GZIP_MAX_RATIO);
        }
        if (job->max_inflated_bytes > 0 && spool_size(inflated) > job->max_inflated_bytes) {
            return FAIL(error, ERROR_TOO_LARGE,
                        "the gzip data expands to more than %" PRIu64
                        " bytes, the most that this route takes",
                        job->max_inflated_bytes);
        }
        job_progress(job, reader);
    }
    return true;
}

/* Some tools pad a file with NULs after its last member. */
static bool skip_padding(struct spool_reader *reader, struct error *error) {
    while (window_fill(reader, 1, error)) {
        if (!slice_starts_with(reader->ready, SLICE("\0"))) {
            return true;
        }
        window_consume(reader, 1);
    }
    return false;
}

static bool inflate_members(struct import_job *job, struct spool_reader *reader,
                            struct spool *inflated, struct error *error) {
    z_stream stream = {0};
    if (inflateInit2(&stream, MAX_WBITS + GZIP_WRAPPER) != Z_OK) {
        return FAIL(error, ERROR_INTERNAL, "cannot start zlib");
    }
    job_begin_stage(job, 0.2);
    bool ok = true;
    while (ok && spool_reader_left(reader) > 0) {
        ok = inflate_member(job, &stream, reader, inflated, error) && skip_padding(reader, error);
        inflateReset(&stream);
    }
    inflateEnd(&stream);
    return ok;
}

bool gzip_decompress_if_needed(struct import_job *job, const struct spool **input,
                               struct spool *inflated, struct error *error) {
    struct spool_reader reader = text_reader((struct utf8_text){*input, 0});
    bool ok = window_fill(&reader, GZIP_MAGIC.size, error);
    if (ok && slice_starts_with(reader.ready, GZIP_MAGIC)) {
        ok = inflate_members(job, &reader, inflated, error);
        *input = inflated;
    }
    spool_reader_free(&reader);
    return ok;
}
