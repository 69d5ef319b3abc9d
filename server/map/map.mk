# The folder that holds leaflet.min.js and leaflet.css.
LEAFLET ?= /usr/share/javascript/leaflet
# The crude shorelines of GSHHG, from python-cartopy-data. Without them the page has no coastline.
COASTLINE ?= /usr/share/cartopy/data/shapefiles/gshhs/c/GSHHS_c_L1.shp
COASTLINE_COPY := $(BUILD)/generated/coastline.shp

# Link-time optimisation would part the assembler's labels from the table that names them.
$(BUILD)/server/map/assets.o: COMPILE += -DLEAFLET='"$(LEAFLET)"' -fno-lto \
	-DCOASTLINE='"$(COASTLINE_COPY)"'
$(BUILD)/server/map/assets.o: $(COASTLINE_COPY)
$(BUILD)/server/map/assets.o: server/api/openapi.json $(LEAFLET)/leaflet.min.js \
	$(LEAFLET)/leaflet.css $(wildcard $(addprefix server/map/,*.html *.css *.svg js/*.js *.mk))

$(LEAFLET)/leaflet.min.js $(LEAFLET)/leaflet.css:
	@test -f $@ || \
		{ echo "$@ is missing: run 'make deps', or set LEAFLET to its folder." >&2; exit 1; }

# Compared by content: a package that is installed after the first build has older files than it.
$(COASTLINE_COPY): coastline-check
	@mkdir -p $(@D)
	@cmp -s $(or $(wildcard $(COASTLINE)),/dev/null) $@ || \
		cat $(or $(wildcard $(COASTLINE)),/dev/null) >$@
.PHONY: coastline-check

# Debian has no types for Leaflet, and its eslint predates the syntax in use.
MAP_LINTERS := typescript@5.9.3 @types/leaflet@1.7.11 eslint@9.39.1 @eslint/js@9.39.1
MAP_LINT := $(BUILD)/map-lint
MAP_MODULES := $(abspath $(MAP_LINT))/node_modules

$(MAP_LINT)/installed: server/map/map.mk
	@command -v npm >/dev/null || scripts/install-packages npm
	npm install --prefix $(@D) --no-audit --no-fund --ignore-scripts --loglevel=error $(MAP_LINTERS)
	@touch $@

.PHONY: lint-map
lint-map: $(MAP_LINT)/installed
	$(MAP_MODULES)/.bin/tsc --allowJs --checkJs --strict --noEmit --target es2022 --module es2022 \
		--moduleResolution bundler --allowUmdGlobalAccess --typeRoots $(MAP_MODULES)/@types \
		--types leaflet server/map/js/*.js
	NODE_PATH=$(MAP_MODULES) $(MAP_MODULES)/.bin/eslint -c server/map/eslint.config.cjs server/map/js
