# make test-durability       power cuts, injected faults, damaged logs and bounds: a sample of each
# make test-durability-long  the same with many more cuts and faults. TEST_SEED gives other cases
DISK_SHIM := $(BUILD)/disk-shim.so

$(DISK_SHIM): tests/durability/disk_shim.c Makefile
	@mkdir -p $(@D)
	@echo "CC   $<"
	@$(COMPILE) -shared -fPIC -o $@ $<

# A target for each file of tests, such as test-durability-power_cuts, so that -j runs several.
DURABILITY_TARGETS := $(patsubst tests/durability/test_%.py,test-durability-%, \
	$(wildcard tests/durability/test_*.py))

.PHONY: test-durability test-durability-long $(DURABILITY_TARGETS)
test-durability-long: DURABILITY_EFFORT := 25
test-durability test-durability-long: $(DURABILITY_TARGETS)

$(DURABILITY_TARGETS): test-durability-%: $(BUILD)/zgeo $(DISK_SHIM) release-binary
	TESTED_BINARY=$(abspath $(BUILD)/zgeo) RELEASE_BINARY=$(abspath $(RELEASE_BINARY)) \
		DISK_SHIM=$(abspath $(DISK_SHIM)) DURABILITY_EFFORT=$(DURABILITY_EFFORT) \
		$(PYTHON) -m tests.run tests.durability.test_$*
