/* Files of points. The input is the options as a query string, and after a line break the file. */
#include "proto/import/import.h"
#include "proto/request/url.h"
#include "tests/fuzz/fuzz.h"

struct options {
    struct import_options import;
    struct buffer values; /* what the options point into; reserved once, so it never moves */
};

static bool set_option(void *context, struct slice name, struct slice value, struct error *error) {
    struct options *options = context;
    const struct import_option *option = import_option_find(name);
    size_t start = options->values.size;
    buffer_append(&options->values, value);
    return !option ||
           option->set(&options->import, slice_after(buffer_slice(&options->values), start), error);
}

static bool accept_point(void *count, const struct record *record, struct error *error) {
    (void)error;
    fuzz_require_storable(record);
    ++*(uint64_t *)count;
    return true;
}

void fuzz(struct slice input) {
    struct slice query = slice_cut(&input, '\n');
    struct options options = {.import.now_ms = FUZZ_NOW_MS};
    struct buffer scratch = {0};
    struct spool file = {0};
    struct import_report report = {0};
    uint64_t count = 0;
    struct import_sink sink = {.accept = accept_point, .context = &count};
    struct error error;
    buffer_reserve(&options.values, query.size + 1);
    buffer_append(&file.tail, input);
    if (url_each_pair(query, &scratch, set_option, &options, &error) &&
        import_read(&file, &options.import, &sink, &report, &error)) {
        REQUIRE(report.accepted == count);
    } else {
        fuzz_require_refusal(&error);
    }
    import_report_free(&report);
    spool_free(&file);
    buffer_free(&scratch);
    buffer_free(&options.values);
}
