UNIT_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(sort $(shell find tests/unit -name '*.c')))

.PHONY: test test-unit test-blackbox
test: test-unit test-blackbox

$(BUILD)/unit-tests: $(UNIT_OBJECTS) $(LIBRARY_OBJECTS)
	@echo "LINK $@"
	@$(LINK) -o $@ $^ $(LIBS) $$(pkg-config --libs check)

# UNIT_SUITES picks some suites.
test-unit: $(BUILD)/unit-tests
	$(if $(UNIT_SUITES),$(foreach suite,$(UNIT_SUITES),CK_RUN_SUITE=$(suite) $< &&) true,$<)

# BLACKBOX_FILES picks some files, such as "points shapes".
test-blackbox: $(BUILD)/zgeo
	TESTED_BINARY=$(abspath $(BUILD)/zgeo) $(PYTHON) -m tests.run \
		$(or $(BLACKBOX_FILES:%=tests.blackbox.test_%),discover -s tests/blackbox -t .)

# The same tests in a build of their own, where any finding ends the process.
.PHONY: test-asan test-tsan build-asan build-tsan
test-asan build-asan: SANITIZERS := address,undefined
test-tsan build-tsan: SANITIZERS := thread
# The tests in which threads meet, and the brute-force comparison. The rest would only add minutes.
test-tsan: export UNIT_SUITES := threads cluster_bounds exactness
test-tsan: export BLACKBOX_FILES := abandoning backup batches bulk_writes compression conditions \
	connections crashes deadlines disk_full events mass_deletes monitoring pipelining points \
	stopping webhooks write_model
SANITIZED_BUILD = $(BUILD)/$(lastword $(subst -, ,$@))
SANITIZED = --no-print-directory BUILD=$(SANITIZED_BUILD) \
	CFLAGS='-O1 -g -fsanitize=$(SANITIZERS) -fno-sanitize-recover=all'
test-asan test-tsan:
	TSAN_OPTIONS=halt_on_error=1 $(MAKE) $(SANITIZED) test-unit test-blackbox

build-asan build-tsan:
	@$(MAKE) $(SANITIZED) $(SANITIZED_BUILD)/zgeo $(SANITIZED_BUILD)/unit-tests
