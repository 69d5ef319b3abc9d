# make fuzz       each target for FUZZ_SECONDS; what it learns stays in $(BUILD)/fuzz/corpus
# make test-fuzz  each target on its seeds and on a fixed number of their mutations
# FUZZ_TARGETS=import picks one. A finding is saved in $(BUILD)/fuzz; give it to the target there.
FUZZ_TARGETS ?= $(patsubst tests/fuzz/%_fuzz.c,%,$(wildcard tests/fuzz/*_fuzz.c))
FUZZ_SECONDS ?= 60
FUZZ_BUILD := $(BUILD)/fuzz
FUZZ_CFLAGS := -O1 -gline-tables-only -fsanitize=fuzzer-no-link,address,undefined \
	-fno-sanitize-recover=all
FUZZ_OBJECTS := $(filter-out $(BUILD)/server/%,$(OBJECTS)) \
	$(patsubst %,$(BUILD)/%.o,server/core/grouping server/http/request tests/fuzz/fuzz tests/fuzz/sample)

# $(call run_fuzzer,TARGET,CORPUS,FLAGS)
define run_fuzzer
@mkdir -p $(2) && printf 'FUZZ %-9s' $(1)
@$(FUZZ_BUILD)/$(1)-fuzz $(3) -max_len=2048 -timeout=20 -artifact_prefix=$(FUZZ_BUILD)/$(1)- \
	-dict=tests/fuzz/words.dict $(2) tests/fuzz/seeds/$(1) 2>$(FUZZ_BUILD)/$(1).log && \
	tail -n 1 $(FUZZ_BUILD)/$(1).log || { tail -n 60 $(FUZZ_BUILD)/$(1).log; exit 1; }

endef

# The targets that write to a store are much slower than the others.
fuzz_runs = $(if $(filter batch fence store wal,$(1)),300,3000)

.PHONY: fuzz test-fuzz fuzzers
fuzz: fuzzers
	$(foreach target,$(FUZZ_TARGETS),$(call run_fuzzer,$(target),$(FUZZ_BUILD)/corpus/$(target), \
		-max_total_time=$(FUZZ_SECONDS)))

test-fuzz: fuzzers
	@rm -rf $(FUZZ_BUILD)/scratch
	$(foreach target,$(FUZZ_TARGETS),$(call run_fuzzer,$(target),$(FUZZ_BUILD)/scratch/$(target), \
		-seed=1 -runs=$(call fuzz_runs,$(target))))

fuzzers:
	@scripts/install-packages clang libclang-rt-dev
	@$(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$$(nproc)) BUILD=$(FUZZ_BUILD) \
		CC=clang CFLAGS='$(FUZZ_CFLAGS)' $(FUZZ_TARGETS:%=$(FUZZ_BUILD)/%-fuzz)

$(FUZZ_TARGETS:%=$(BUILD)/%-fuzz): $(BUILD)/%-fuzz: $(BUILD)/tests/fuzz/%_fuzz.o $(FUZZ_OBJECTS)
	@echo "LINK $@"
	@$(LINK) -fsanitize=fuzzer -o $@ $^ $(LIBS)
