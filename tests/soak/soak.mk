# Each stage does twice the work of the one before, so one more doubles the time.
test-soak: SOAK_STAGES ?= 6
test-soak-short: SOAK_STAGES ?= 3

.PHONY: test-soak test-soak-short
test-soak test-soak-short: $(BUILD)/zgeo
	TESTED_BINARY=$(abspath $(BUILD)/zgeo) SOAK_STAGES=$(SOAK_STAGES) \
		$(PYTHON) -m tests.run tests.soak.test_soak
