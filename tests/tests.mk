UNIT_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(sort $(shell find tests/unit -name '*.c')))

.PHONY: test test-unit test-blackbox
test: test-unit test-blackbox

$(BUILD)/unit-tests: $(UNIT_OBJECTS) $(LIBRARY_OBJECTS)
	@echo "LINK $@"
	@$(LINK) -o $@ $^ $(LIBS) $$(pkg-config --libs check)

# UNIT_SUITES picks some suites.
test-unit: $(BUILD)/unit-tests
	$(if $(UNIT_SUITES),$(foreach suite,$(UNIT_SUITES),CK_RUN_SUITE=$(suite) $< &&) true,$<)

test-blackbox: $(BUILD)/zgeo
	TESTED_BINARY=$(abspath $(BUILD)/zgeo) $(PYTHON) -m tests.run discover -s tests/blackbox -t .

# The same tests in a build of their own, where any finding ends the process.
.PHONY: test-asan test-tsan
test-asan: SANITIZERS := address,undefined
test-tsan: SANITIZERS := thread
# The suites that start threads, and the brute-force comparison. The rest would only add minutes.
test-tsan: export UNIT_SUITES := threads cluster_bounds exactness
test-asan test-tsan:
	TSAN_OPTIONS=halt_on_error=1 $(MAKE) --no-print-directory BUILD=$(BUILD)/$(@:test-%=%) \
		CFLAGS='-O1 -g -fsanitize=$(SANITIZERS) -fno-sanitize-recover=all' test-unit test-blackbox
