UNIT_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(sort $(shell find tests/unit -name '*.c')))

.PHONY: test test-unit test-blackbox
test: test-unit test-blackbox

$(BUILD)/unit-tests: $(UNIT_OBJECTS) $(LIBRARY_OBJECTS)
	@echo "LINK $@"
	@$(LINK) -o $@ $^ $(LIBS) $$(pkg-config --libs check)

test-unit: $(BUILD)/unit-tests
	$(BUILD)/unit-tests

test-blackbox: $(BUILD)/zgeo
	TESTED_BINARY=$(abspath $(BUILD)/zgeo) $(PYTHON) -m unittest discover -s tests/blackbox -t .
