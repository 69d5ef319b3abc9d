/* What every handler that reads the store shares: a snapshot for the length of its answer, and a
 * budget that suits the thread. A query that proves long on an event loop is dropped there, and
 * run again in the pool with a deadline. */
#pragma once

#include "server/api/exchange.h"

/* A page ends early, with a `next`, once it is this long. */
enum { PAGE_ENOUGH_BYTES = 64 * 1024 * 1024 };

struct query_context {
    struct exchange *exchange;
    struct thread_context *thread;
    struct search *search;
    int64_t now_ms;
    bool must_move;    /* the answer failed only so as to start over in the pool */
    bool is_unchanged; /* the client has the answer already, and gets a 304 */
    /* Set by an answer whose body is in none of the formats. An empty one is then a 204. */
    const char *media_type;
    uint64_t work_left; /* until query_context_spend next looks at the budget */
    struct error error;
};

/* Reads the parameters, then lets `answer` write the body in the format that they ask for. */
enum step query_context_run(struct exchange *exchange, struct thread_context *thread,
                            enum search_kind kind, bool (*answer)(struct query_context *context));

/* The same for parameters that have been read. */
enum step query_context_answer(struct exchange *exchange, struct thread_context *thread,
                               struct search *search,
                               bool (*answer)(struct query_context *context));

typedef enum outcome planning(struct planner *planner, struct source *source,
                              const struct query *query);

/* Runs planner_find or planner_count, with the time and the budget filled in. */
bool query_context_plan(struct query_context *context, planning *plan,
                        const struct collection *collection, struct query *query);

/* The slow half of query_context_spend. */
bool query_context_check_budget(struct query_context *context);

/* Call before each part of writing a reply, with its cost in the units of `struct budget`. If it
 * returns false, so must the answer. */
static inline bool query_context_spend(struct query_context *context, uint64_t work) {
    if (work > context->work_left) {
        return query_context_check_budget(context);
    }
    context->work_left -= work;
    return true;
}

/* For a reply that comes in several formats: Vary, and the warnings if the body cannot hold them.
 */
void query_context_add_format_headers(struct reply *reply, enum format format,
                                      const struct warnings *warnings);

/* The number of points that have not expired. */
bool query_context_count_points(struct query_context *context, const struct collection *collection,
                                uint64_t *count);

/* Appends the request's query string up to and with "cursor=", less what chose this page. */
void query_context_append_next_query(struct buffer *out, const struct exchange *exchange);

/* Adds the Link header for the page after `page_token`, and returns the cursor. It lasts until the
 * thread's scratch buffer is next used. */
struct slice query_context_link_next(struct query_context *context,
                                     const struct page_token *page_token);
