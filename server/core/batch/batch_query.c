/* The file is read into a spool of centres. The pipeline answers them in chunks, and this file, its
 * reader, copies the answers out in the order of the input.
 *
 * A centre that its chunk has left unanswered is answered here, late. Giving up the chunks and
 * starting smaller ones at once would be no good: one huge answer among thousands of small ones
 * would be worked out again and again until it had a chunk to itself. That is done only when late
 * answers have cost as much as a chunk may, which bounds the waste by the useful work. */
#include "server/core/batch/batch_query.h"

#include <inttypes.h>

#include "base/memory.h"
#include "proto/request/batch_parameters.h"
#include "server/core/batch/pipeline.h"
#include "server/run/pool.h"

enum {
    PIECE_ENOUGH_BYTES = 256 * 1024,
    LEAST_MEMORY_BYTES = 512 * 1024,
    MEMORY_BYTES_PER_CORE = 32 * 1024 * 1024,
    PREFETCH_DISTANCE = 8,
};

struct batch_query {
    struct server *server;
    struct task task; /* for closing */
    atomic_bool is_cancelled;
    struct batch_parameters parameters;
    struct question question;
    struct answerer answerer; /* it has the columns, and gives the late answers */
    struct centres centres;
    size_t reserved_bytes; /* of server->batch_bytes */

    struct pipeline *pipeline;
    const struct chunk *chunk; /* the one being read; NULL between two */
    uint64_t next_centre;
    struct spool_reader answer; /* what is left of the current answer, if `is_in_answer` */
    bool is_in_answer;

    struct chunk late;
    size_t late_count; /* these two are for the current chunk */
    struct cost late_cost;

    struct buffer start; /* held back, so that a first answer that fails is a proper error */
    bool has_matches;
    uint64_t rows_read; /* by the pipeline */
};

struct batch_query *batch_query_new(struct server *server, struct disk_share *share) {
    struct batch_query *batch = memory_new(1, sizeof *batch);
    batch->server = server;
    batch->centres = centres_in(store_directory(server->store), share);
    batch->question = (struct question){.input = &batch->parameters.search,
                                        .temp_directory = store_directory(server->store),
                                        .disk_share = disk_share_retain(share),
                                        .timeout_ms = (int64_t)server->settings->query_timeout_ms,
                                        .is_cancelled = &batch->is_cancelled};
    return batch;
}

static void destroy(void *context, struct thread_context *thread) {
    struct batch_query *batch = context;
    struct pipeline *pipeline = batch->pipeline;
    (void)thread;
    if (pipeline) {
        batch->pipeline = NULL;
        pipeline_close(pipeline, &batch->task); /* which comes back here */
        return;
    }
    atomic_fetch_sub(&batch->server->batch_bytes, batch->reserved_bytes);
    batch_parameters_free(&batch->parameters);
    answerer_free(&batch->answerer);
    centres_free(&batch->centres);
    spool_reader_free(&batch->answer);
    chunk_free(&batch->late);
    buffer_free(&batch->start);
    disk_share_release(batch->question.disk_share);
    free(batch);
}

void batch_query_close(struct batch_query *batch) {
    batch_query_cancel(batch);
    batch->task = (struct task){.run = destroy, .context = batch};
    pool_add(batch->server->query_pool, &batch->task);
}

void batch_query_cancel(struct batch_query *batch) {
    atomic_store(&batch->is_cancelled, true);
}

/* A summary has only the top-level keys, so a name with dots may be in any object or array. */
static bool may_have_values(const struct summary *summary, struct slice field) {
    enum {
        WITH_VALUES = ~(1 << JSON_TYPE_OBJECT | 1 << JSON_TYPE_NULL) & ((1 << JSON_TYPE_COUNT) - 1),
        WITH_MEMBERS = 1 << JSON_TYPE_OBJECT | 1 << JSON_TYPE_ARRAY,
    };
    size_t count;
    struct summary_field *keys = summary_list_fields(summary, &count);
    bool may_have = summary->omits_fields;
    for (size_t at = 0; !may_have && at < count; at++) {
        if (slice_starts_with(field, keys[at].name)) {
            struct slice rest = slice_after(field, keys[at].name.size);
            may_have = rest.size == 0 ? keys[at].types & WITH_VALUES
                                      : rest.data[0] == '.' && keys[at].types & WITH_MEMBERS;
        }
    }
    free(keys);
    return may_have;
}

/* The headers leave before the matches are known, so this goes by the collection's fields. */
static void warn_of_absent_field(struct search *search, const struct summary *summary) {
    bool sorts = search_has(search, PARAMETER_SORT);
    struct slice field = buffer_slice(&search->value_field);
    if ((sorts || search_has(search, PARAMETER_BY)) && !summary_is_empty(summary) &&
        !may_have_values(summary, field)) {
        warnings_add(&search->warnings,
                     "%s takes one property, and no point has a value for \"%.*s\"",
                     sorts ? "sort had no effect: it" : "by", SLICE_SHOWN(field));
    }
}

bool batch_query_prepare(struct batch_query *batch, const struct search_input *input,
                         struct thread_context *thread, struct error *error) {
    struct answerer *answerer = &batch->answerer;
    if (!batch_parameters_read(&batch->parameters, input, error) ||
        !answerer_open(answerer, &batch->question, error)) {
        return false;
    }
    bool is_ready =
        answerer_begin(answerer, thread, error) && answerer_find_columns(answerer, error);
    if (is_ready) {
        /* The other answerers then fail if the collection is replaced by one of the other kind. */
        batch->parameters.search.collection_kind = answerer->search.values.collection_kind;
        warn_of_absent_field(&answerer->search, &answerer->collection.summary);
    }
    bool is_sound = answerer_end(answerer, error);
    return is_ready && is_sound;
}

static bool check_not_cancelled(const struct batch_query *batch, struct error *error) {
    if (atomic_load_explicit(&batch->is_cancelled, memory_order_relaxed)) {
        return FAIL(error, ERROR_UNAVAILABLE, "the server is stopping");
    }
    return true;
}

static bool add_centre(struct batch_query *batch, const struct centre *centre,
                       struct error *error) {
    if (!check_not_cancelled(batch, error) ||
        !answers_writer_preview_centre(&batch->answerer.writer, centre, error)) {
        return false;
    }
    if (!centres_add(&batch->centres, centre, error)) {
        /* At once, or another batch that is being read runs out of room as well. */
        centres_free(&batch->centres);
        return false;
    }
    return true;
}

static bool accept_placed(void *batch, const struct record *row, struct error *error) {
    return add_centre(batch, &(struct centre){row->id, row->properties, row->point, true}, error);
}

static bool accept_skipped(void *batch, const struct record *row, struct error *error) {
    return add_centre(batch, &(struct centre){.id = row->id, .properties = row->properties}, error);
}

/* The number of skipped rows goes first, where a long list cannot crowd it out. */
static void add_warnings(struct warnings *warnings, const struct import_report *report) {
    if (report->skipped > 0) {
        warnings_add(warnings, "%" PRIu64 " %s skipped, and %s", report->skipped,
                     report->skipped == 1 ? "row was" : "rows were",
                     report->skipped == 1 ? "has an empty answer" : "have empty answers");
    }
    for (struct slice rest = buffer_slice(&report->warnings); rest.size > 0;) {
        struct slice line = slice_cut(&rest, '\n');
        warnings_add(warnings, "%.*s", (int)line.size, line.data);
    }
}

/* Batches share half as much memory as max-buffered. Each takes at most half of what is left, so a
 * crowd of them gets smaller chunks, and none is refused. */
static void reserve_memory(struct batch_query *batch) {
    struct server *server = batch->server;
    uint64_t total = server->settings->max_buffered_bytes / 2;
    uint64_t wanted = server->core_count * MEMORY_BYTES_PER_CORE;
    uint64_t taken = atomic_load(&server->batch_bytes);
    do {
        uint64_t offered = taken < total ? (total - taken) / 2 : 0;
        offered = offered > LEAST_MEMORY_BYTES ? offered : LEAST_MEMORY_BYTES;
        batch->reserved_bytes = wanted < offered ? wanted : offered;
    } while (
        !atomic_compare_exchange_weak(&server->batch_bytes, &taken, taken + batch->reserved_bytes));
}

static void start_answering(struct batch_query *batch) {
    struct answers_writer *writer = &batch->answerer.writer;
    answers_writer_start(writer, &batch->start);
    reserve_memory(batch);
    batch->pipeline = pipeline_start(&(struct pipeline_settings){
        .pool = batch->server->query_pool,
        .core_count = batch->server->core_count,
        .memory_bytes = batch->reserved_bytes,
        .centres = &batch->centres,
        .question = &batch->question,
        .started_writer = writer,
    });
}

bool batch_query_read(struct batch_query *batch, const struct spool *file, struct slice charset,
                      struct error *error) {
    struct import_options options = batch->parameters.import;
    options.charset = charset;
    options.temp_directory = batch->question.temp_directory;
    options.max_inflated_bytes = batch->server->settings->max_batch_bytes;
    struct import_sink sink = {
        .accept = accept_placed, .accept_skipped = accept_skipped, .context = batch};
    struct import_report report = {0};
    bool is_read = import_read(file, &options, &sink, &report, error);
    if (is_read) {
        add_warnings(&batch->answerer.search.warnings, &report);
        start_answering(batch);
    }
    import_report_free(&report);
    return is_read;
}

static void open_answer(struct batch_query *batch, const struct chunk *chunk, size_t at) {
    spool_reader_free(&batch->answer);
    batch->answer =
        spool_reader_at(&chunk->answers, chunk->offsets[at], spool_size(&chunk->answers));
    batch->answer.window_bytes = 0; /* the least: what follows is some other centre's */
    batch->is_in_answer = true;
}

static bool answer_late(struct batch_query *batch, struct thread_context *thread,
                        struct error *error) {
    struct chunk *late = &batch->late;
    chunk_assign(late, batch->next_centre, 1, (struct cost){.bytes = PIECE_ENOUGH_BYTES},
                 &batch->question);
    if (!chunk_advance(late, &batch->centres, &batch->answerer, thread, error)) {
        return false;
    }
    batch->late_count++;
    batch->late_cost.bytes += late->spent.bytes;
    batch->late_cost.work += late->spent.work;
    open_answer(batch, late, 0);
    return true;
}

/* Answers lie in Z order, so each is a miss in the CPU's cache. */
static void prefetch_answer(const struct chunk *chunk, size_t at) {
    if (at < chunk->count && chunk->offsets[at] < chunk->answers.tail.size) {
        const char *text = chunk->answers.tail.data + chunk->offsets[at];
        __builtin_prefetch(text);
        __builtin_prefetch(text + 64);
        __builtin_prefetch(text + 128);
    }
}

static bool begin_answer(struct batch_query *batch, struct thread_context *thread,
                         struct error *error) {
    const struct chunk *chunk = batch->chunk;
    size_t at = batch->next_centre - chunk->first;
    if (chunk->offsets[at] == CHUNK_UNANSWERED) {
        return answer_late(batch, thread, error);
    }
    prefetch_answer(chunk, at + PREFETCH_DISTANCE);
    open_answer(batch, chunk, at);
    return true;
}

static void end_answer(struct batch_query *batch) {
    struct cost allowed = pipeline_allowance(batch->pipeline);
    batch->is_in_answer = false;
    batch->next_centre++;
    if (batch->next_centre == batch->chunk->first + batch->chunk->count) {
        batch->rows_read += pipeline_pop(batch->pipeline);
    } else if (batch->late_cost.bytes > allowed.bytes || batch->late_cost.work > allowed.work) {
        pipeline_rewind(batch->pipeline, batch->next_centre, batch->late_count, batch->late_cost);
    } else {
        return;
    }
    batch->chunk = NULL;
    batch->late_count = 0;
    batch->late_cost = (struct cost){0};
}

static bool take_fragment(struct batch_query *batch, struct buffer *out, struct error *error) {
    struct fragment_head head;
    struct slice text;
    if (!spool_read(&batch->answer, sizeof head, &text, error)) {
        return false;
    }
    memcpy(&head, text.data, sizeof head);
    if (!spool_read(&batch->answer, head.size, &text, error)) {
        return false;
    }
    batch->has_matches |= head.has_matches;
    buffer_append(out, text);
    if (head.is_last) {
        end_answer(batch);
    }
    return true;
}

static void append_start(struct batch_query *batch, struct buffer *out) {
    buffer_append(out, buffer_slice(&batch->start));
    buffer_free(&batch->start);
}

static bool take_answers(struct batch_query *batch, struct thread_context *thread,
                         struct buffer *out, enum batch_progress *progress, struct error *error) {
    uint64_t work_at_pause = batch->answerer.work + TURN_WORK;
    while (batch->next_centre < batch->centres.count && out->size < PIECE_ENOUGH_BYTES &&
           batch->answerer.work < work_at_pause) {
        if (!batch->chunk) {
            if (!pipeline_peek(batch->pipeline, &batch->chunk, error)) {
                return false;
            }
            if (!batch->chunk) {
                *progress = BATCH_MUST_WAIT;
                return true;
            }
            append_start(batch, out);
        }
        if (!batch->is_in_answer && !begin_answer(batch, thread, error)) {
            return false;
        }
        if (!take_fragment(batch, out, error)) {
            return false;
        }
    }
    return true;
}

bool batch_query_next(struct batch_query *batch, struct thread_context *thread, struct buffer *out,
                      enum batch_progress *progress, struct error *error) {
    *progress = BATCH_GOES_ON;
    if (!check_not_cancelled(batch, error) || !take_answers(batch, thread, out, progress, error)) {
        return false;
    }
    if (batch->next_centre < batch->centres.count) {
        return true;
    }
    append_start(batch, out);
    answers_writer_finish(&batch->answerer.writer, out, batch_query_warnings(batch));
    *progress = BATCH_HAS_ENDED;
    return true;
}

bool batch_query_is_mid_answer(const struct batch_query *batch) {
    return batch->is_in_answer;
}

void batch_query_await(struct batch_query *batch, void (*wake)(void *context), void *context) {
    pipeline_await(batch->pipeline, wake, context);
}

const struct search_values *batch_query_values(const struct batch_query *batch) {
    return &batch->answerer.search.values;
}

uint64_t batch_query_rows_read(const struct batch_query *batch) {
    return batch->rows_read + batch->answerer.rows_read;
}

const struct warnings *batch_query_warnings(struct batch_query *batch) {
    return search_warnings(&batch->answerer.search, batch->has_matches);
}
