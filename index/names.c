#include "index/names.h"

#include <ctype.h>

#include "base/utf8.h"
#include "index/record.h"

static bool check_name(struct slice name, const char *noun, struct error *error) {
    bool is_valid = name.size > 0 && name.size <= COLLECTION_NAME_MAX_BYTES;
    for (size_t at = 0; is_valid && at < name.size; at++) {
        char byte = name.data[at];
        is_valid =
            isalnum((uint8_t)byte) || (at > 0 && (byte == '_' || byte == '.' || byte == '-'));
    }
    if (is_valid) {
        return true;
    }
    return FAIL(error, ERROR_BAD_PARAMETER,
                "a %s's name is 1 to %d of A-Z a-z 0-9 _ . - and starts with a "
                "letter or digit, got \"%.*s\"",
                noun, COLLECTION_NAME_MAX_BYTES, SLICE_SHOWN(name));
}

bool collection_name_check(struct slice name, struct error *error) {
    return check_name(name, "collection", error);
}

bool fence_name_check(struct slice name, struct error *error) {
    return check_name(name, "fence", error);
}

bool point_id_check(struct slice id, struct error *error) {
    if (id.size == 0 || id.size > ID_MAX_BYTES) {
        return FAIL(error, ERROR_BAD_PARAMETER, "id must be 1 to %d bytes long, got %zu bytes",
                    ID_MAX_BYTES, id.size);
    }
    if (utf8_valid_size(id) != id.size) {
        return FAIL(error, ERROR_BAD_PARAMETER, "id must be UTF-8");
    }
    return true;
}
