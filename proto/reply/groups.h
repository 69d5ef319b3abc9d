/* Writes the answer of `count` with `by`, in any format. NDJSON and CSV have the groups alone. */
#pragma once

#include "index/plan/field_value.h"
#include "proto/reply/list.h"

void groups_append_start(struct buffer *out, enum format format, uint64_t match_count);
void groups_append_item(struct buffer *out, enum format format, const struct group *group,
                        struct value_reader *reader, bool is_first);
void groups_append_end(struct buffer *out, enum format format, bool is_truncated,
                       struct reply_extras extras);
