/* Write batches, as a replicated log could deliver them. The input is a digit for the kind, perhaps
 * + and a byte of options, and the payload. Whatever it holds, a batch that fails leaves the store
 * sound. */
#include "store/write/maintenance.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/sample.h"

static struct etag_condition condition_of(unsigned bits) {
    return (struct etag_condition){
        .is_set = bits & 1, .matches_any = (bits & 3) == 3, .count = bits & 1};
}

static struct batch_options take_options(struct slice *input) {
    if (!slice_starts_with(*input, SLICE("+"))) {
        return (struct batch_options){0};
    }
    *input = slice_after(*input, 1);
    unsigned bits = (uint8_t)fuzz_take_byte(input);
    return (struct batch_options){.replaces = bits & 1,
                                  .upserts = bits & 2,
                                  .skips_missing = bits & 4,
                                  .kind = bits & 128 ? KIND_SHAPES : KIND_UNSET,
                                  .if_match = condition_of(bits >> 3),
                                  .if_none_match = condition_of(bits >> 5)};
}

void fuzz(struct slice input) {
    enum batch_kind kind = BATCH_PUT + (uint8_t)(fuzz_take_byte(&input) - '1') % BATCH_DELIVERY;
    struct batch_options options = take_options(&input);
    struct error error;
    sample_restore();
    bool is_applied = sample_write_with(kind, &options, input, &error);
    bool is_sound = sample_passes_check();
    REQUIRE(is_sound || is_applied);
    bool is_merged = store_checkpoint(sample_store(), (struct progress){0}, &error);
    REQUIRE(!is_sound || (is_merged && sample_passes_check()));
}
