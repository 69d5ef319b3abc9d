#include "server/api/ogc_definition.h"

/* The assembler reads the file. The compiler cannot see that, so api.mk names the dependency. */
__asm__(".pushsection .rodata\n"
        "ogc_definition_start: .incbin \"server/api/ogc_openapi.json\"\n"
        "ogc_definition_end:\n"
        ".popsection");
extern const char ogc_definition_start[] __attribute__((visibility("hidden")));
extern const char ogc_definition_end[] __attribute__((visibility("hidden")));

struct slice ogc_definition(void) {
    return slice_between(ogc_definition_start, ogc_definition_end);
}
