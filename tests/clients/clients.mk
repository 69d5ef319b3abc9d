# The daemon against real clients: a generated one, GDAL, Mapbox's tile reader and the verifier of
# Standard Webhooks; and against the countries of the world.
CLIENT_PACKAGES := typescript@5.9.3 openapi-typescript@7.13.0 openapi-fetch@0.17.0 \
	world-atlas@2.0.2 topojson-client@3.1.0 @mapbox/vector-tile@3.0.0 pbf@5.2.1 \
	standardwebhooks@1.0.0
CLIENT_FOLDER := $(BUILD)/clients

$(CLIENT_FOLDER)/installed: tests/clients/clients.mk
	@command -v npm >/dev/null || scripts/install-packages npm
	npm install --prefix $(@D) --no-audit --no-fund --ignore-scripts --loglevel=error $(CLIENT_PACKAGES)
	@touch $@

.PHONY: test-clients
test-clients: $(BUILD)/zgeo $(CLIENT_FOLDER)/installed
	@scripts/install-packages python3-shapely gdal-bin
	TESTED_BINARY=$(abspath $(BUILD)/zgeo) NODE_MODULES=$(abspath $(CLIENT_FOLDER))/node_modules \
		/usr/bin/python3 -m tests.run discover -s tests/clients -t .
