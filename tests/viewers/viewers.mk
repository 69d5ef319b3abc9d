# Tiles and OGC in the programs that people look at them with. Too large to install in CI.
MAPLIBRE := maplibre-gl@6.22.0
VIEWER_FOLDER := $(BUILD)/viewers

$(VIEWER_FOLDER)/installed: tests/viewers/viewers.mk
	@command -v npm >/dev/null || scripts/install-packages npm
	npm install --prefix $(@D) --no-audit --no-fund --ignore-scripts --loglevel=error $(MAPLIBRE)
	@touch $@

.PHONY: test-viewers
test-viewers: $(BUILD)/zgeo $(VIEWER_FOLDER)/installed
	@scripts/install-packages $(BROWSER_PACKAGES) python3-qgis qgis-providers
	NODE_MODULES=$(abspath $(VIEWER_FOLDER))/node_modules \
		$(IN_BROWSER) -m tests.run discover -s tests/viewers -t .
