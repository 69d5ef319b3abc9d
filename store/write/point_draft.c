#include "store/write/point_draft.h"

#include "store/layout.h"

void point_draft_free(struct point_draft *draft) {
    buffer_free(&draft->id);
    buffer_free(&draft->value);
}

bool point_draft_resolve(struct point_draft *draft, struct resolver *resolver,
                         const struct row *old, struct sorted_batch *sorted,
                         struct operation *operation, bool *has_operation) {
    struct row row = old ? *old : (struct row){0};
    draft->exists = old != NULL;
    draft->is_changed = false;
    buffer_set(&draft->id, operation->id);
    do {
        struct resolution resolution =
            resolve(resolver, operation, draft->exists ? &row : NULL, draft->is_changed);
        if (resolution.outcome == BATCH_IS_REFUSED) {
            return false;
        }
        if (resolution.outcome != POINT_IS_KEPT) {
            draft->exists = resolution.outcome == POINT_IS_SET;
            draft->is_changed = true;
            buffer_set(&draft->value, resolution.value);
            row.z = resolution.z;
            value_decode(buffer_slice(&draft->value), &row);
        }
        *has_operation = sorted_batch_next(sorted, operation);
    } while (*has_operation && slice_equal(operation->id, buffer_slice(&draft->id)));
    draft->z = row.z;
    return true;
}
