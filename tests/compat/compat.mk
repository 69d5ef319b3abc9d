# Release 0.1, built from the repository's own history. Its tests are unpacked beside it.
RELEASE_COMMIT := 5d3d082409824ed4113add90d924191773f3f140
RELEASE_FOLDER := $(BUILD)/release-0.1
RELEASE_BINARY := $(RELEASE_FOLDER)/zgeo
RELEASE_CFLAGS := -O0

.PHONY: release-binary test-compat
release-binary: $(RELEASE_BINARY)

test-compat: $(BUILD)/zgeo $(RELEASE_BINARY) cluster-packages
	TESTED_BINARY=$(abspath $(BUILD)/zgeo) RELEASE_BINARY=$(abspath $(RELEASE_BINARY)) \
		$(PYTHON) -m tests.run discover -s tests/compat -t .

# MAKEOVERRIDES would pass this build's BUILD and CFLAGS on. A newer compiler may warn of old code.
$(RELEASE_BINARY): MAKEOVERRIDES :=
$(RELEASE_BINARY):
	@git cat-file -e $(RELEASE_COMMIT) 2>/dev/null || { \
		echo "Building release 0.1 needs commit $(RELEASE_COMMIT), which a tarball or a" \
			"shallow clone lacks: use a full clone, or run 'git fetch --unshallow'." >&2; exit 1; }
	@rm -rf $(RELEASE_FOLDER)
	@mkdir -p $(RELEASE_FOLDER)/source
	@git archive $(RELEASE_COMMIT) | tar -x -C $(RELEASE_FOLDER)/source
	@echo "MAKE $@"
	@$(MAKE) --silent -C $(RELEASE_FOLDER)/source CC='$(CC)' BUILD=build CFLAGS='$(RELEASE_CFLAGS)' \
		WERROR= build/zgeo >/dev/null
	@cp $(RELEASE_FOLDER)/source/build/zgeo $@
