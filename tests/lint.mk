# `make lint` runs every static check.
C_FILES = $(sort $(shell find base index store proto server tests -name '*.[ch]'))
SCRIPT_FOLDERS := $(wildcard .ci scripts tests systemd debian)
SHELL_SCRIPTS = $(shell grep -rlE '^.!(/bin/sh|/usr/bin/env bash)' $(SCRIPT_FOLDERS))
TIDY_STAMPS = $(patsubst %.c,$(BUILD)/tidy/%.passed,$(filter %.c,$(C_FILES)))

# How far the analyser follows each function. Its own default, 225000, takes six minutes in all.
TIDY_DEPTH ?= 15000
TIDY_FLAGS += -Xclang -analyzer-config -Xclang max-nodes=$(TIDY_DEPTH)

.PHONY: lint lint-tools lint-format lint-tidy lint-includes lint-scripts format
lint: lint-format lint-tidy lint-includes lint-scripts lint-map

lint-tools:
	@scripts/install-packages clang-format clang-tidy shellcheck flake8 mypy libpq-dev

lint-format: lint-tools
	@clang-format --dry-run --Werror $(C_FILES)

format: lint-tools
	@clang-format -i $(C_FILES)

lint-tidy: $(TIDY_STAMPS)

$(BUILD)/tidy/%.passed: %.c .clang-tidy $(filter %.h,$(C_FILES)) | lint-tools
	@mkdir -p $(@D)
	@clang-tidy --quiet $< -- $(LANGUAGE) $(TIDY_FLAGS) >$@.log 2>&1 || { cat $@.log; exit 1; }
	@mv $@.log $@

lint-includes:
	@scripts/check-includes

lint-scripts: lint-tools
	shellcheck $(SHELL_SCRIPTS)
	flake8
	mypy --strict --cache-dir $(BUILD)/mypy -p tests.bench --exclude test_
