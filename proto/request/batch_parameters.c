#include "proto/request/batch_parameters.h"

#include "proto/request/parameters.h"
#include "proto/request/url.h"

/* NULL for an option that only a write has. `format` is the reply's, as in every query. */
static const char *name_in_batch(const struct import_option *option) {
    if (option->scope != OPTION_FOR_ALL) {
        return NULL;
    }
    return strcmp(option->name, "format") == 0 ? "input_format" : option->name;
}

static const struct import_option *find_option(struct slice name) {
    if (slice_is(name, "format")) {
        return NULL;
    }
    const struct import_option *option =
        import_option_find(slice_is(name, "input_format") ? SLICE("format") : name);
    return option && name_in_batch(option) ? option : NULL;
}

/* A document may well have an id or a crs of its own. */
static bool is_parameter(struct slice name) {
    return parameter_is_for_batches(name) ||
           (find_option(name) && !slice_is(name, "id") && !slice_is(name, "crs"));
}

/* The room has been reserved, so earlier copies stay where they are. */
static struct slice keep(struct batch_parameters *parameters, struct slice text) {
    size_t start = parameters->text.size;
    buffer_append(&parameters->text, text);
    return slice_after(buffer_slice(&parameters->text), start);
}

static bool take_pair(void *context, struct slice name, struct slice value, struct error *error) {
    struct batch_parameters *parameters = context;
    const struct import_option *option = find_option(name);
    if (!option) {
        url_encode(&parameters->query_string, name, "");
        buffer_append_byte(&parameters->query_string, '=');
        url_encode(&parameters->query_string, value, "");
        buffer_append_byte(&parameters->query_string, '&');
        return true;
    }
    bool is_set = option->set(&parameters->import, keep(parameters, value), error);
    if (!is_set && slice_is(name, "input_format")) {
        error_prefix(error, "input_format: ");
    }
    return is_set;
}

static struct slice list_options(struct buffer *names) {
    for (const struct import_option *option = IMPORT_OPTIONS; option->name; option++) {
        if (name_in_batch(option)) {
            buffer_printf(names, ", %s", name_in_batch(option));
        }
    }
    return buffer_slice(names);
}

bool batch_parameters_read(struct batch_parameters *parameters, const struct search_input *input,
                           struct error *error) {
    buffer_reserve(&parameters->text,
                   input->query_string.size + input->collection.size + input->accept.size);
    parameters->import.is_from_url = true;
    parameters->import.holds_centres = true;
    parameters->import.is_parameter = is_parameter;
    struct buffer scratch = {0};
    bool is_read = url_each_pair(input->query_string, &scratch, take_pair, parameters, error);
    buffer_free(&scratch);
    parameters->search = (struct search_input){
        .kind = input->kind,
        .collection = keep(parameters, input->collection),
        .query_string = buffer_slice(&parameters->query_string),
        .accept = keep(parameters, input->accept),
        .batch_options = list_options(&parameters->option_names),
    };
    return is_read;
}

void batch_parameters_free(struct batch_parameters *parameters) {
    buffer_free(&parameters->text);
    buffer_free(&parameters->query_string);
    buffer_free(&parameters->option_names);
}
