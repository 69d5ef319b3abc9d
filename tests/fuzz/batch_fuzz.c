/* Write batches, as a replicated log could deliver them. The input is a digit for the kind, and the
 * payload. Whatever it holds, a batch that fails leaves the store sound. */
#include "store/write/maintenance.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/sample.h"

void fuzz(struct slice input) {
    enum batch_kind kind = BATCH_PUT + (uint8_t)(fuzz_take_byte(&input) - '1') % BATCH_DELETE_MANY;
    struct error error;
    sample_restore();
    bool is_applied = sample_write(kind, input, &error);
    bool is_sound = sample_passes_check();
    REQUIRE(is_sound || is_applied);
    bool is_merged = store_checkpoint(sample_store(), (struct progress){0}, &error);
    REQUIRE(!is_sound || (is_merged && sample_is_sound()));
}
