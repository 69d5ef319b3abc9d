#include "tests/bench/tools/script.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"

void script_read(struct script *script, const char *path) {
    FILE *file = fopen(path, "r");
    if (!file) {
        die("cannot open %s: %s", path, strerror(errno));
    }
    char *line = NULL;
    size_t line_capacity = 0;
    for (size_t number = 1; getline(&line, &line_capacity, file) > 0; number++) {
        script->protocol->encode((struct slice){line, strcspn(line, "\n")}, &script->bytes);
        if (number % script->depth != 0) {
            continue;
        }
        script->ends =
            memory_grow(script->ends, &script->capacity, script->count + 1, sizeof(size_t));
        script->ends[script->count++] = script->bytes.size;
    }
    free(line);
    fclose(file);
}

bool script_is_used_up(const struct script *script) {
    return !script->traffic &&
           (script->count == 0 || (script->plays_once && script->next >= script->count));
}

struct slice script_next(struct script *script) {
    assert(!script_is_used_up(script));
    if (script->traffic) {
        script->bytes.size = 0;
        script->protocol->encode(traffic_next_line(script->traffic, script->due_ns),
                                 &script->bytes);
        return buffer_slice(&script->bytes);
    }
    size_t line = script->next++ % script->count;
    size_t start = line > 0 ? script->ends[line - 1] : 0;
    return (struct slice){script->bytes.data + start, script->ends[line] - start};
}
