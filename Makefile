# make            build/zgeo, optimised
# make deps demo  install what is missing, load real cities and start the daemon
# make deps test  install what is missing and run the tests
# The other targets are listed in docs/contributing.md.

VERSION := 0.1.0
BUILD ?= build
PYTHON ?= python3

PACKAGES := gcc libc6-dev pkg-config libevent-dev 'libllhttp-dev|node-llhttp' liblmdb-dev \
	libjansson-dev libutf8proc-dev libcsv-dev zlib1g-dev libinih-dev libsystemd-dev libnats-dev \
	libcurl4-openssl-dev libssl-dev libjs-leaflet libtimezonemap-data curl check python3

ifneq ($(filter deps,$(MAKECMDGOALS)),)

# The rest of this file asks which libraries exist, so the other goals run in a second make.
LATER_GOALS := $(filter-out deps,$(MAKECMDGOALS))
.PHONY: deps $(LATER_GOALS)
deps:
	@scripts/install-packages $(PACKAGES)
	@$(if $(LATER_GOALS),$(MAKE) --no-print-directory -j$$(nproc) $(LATER_GOALS))
$(LATER_GOALS): deps
	@:

else

CFLAGS ?= -O3 -g -flto=auto
LIBRARIES := libevent_core lmdb jansson libutf8proc zlib inih libsystemd libnats libcrypto
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wundef -Wvla \
	-Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings $(if $(WERROR),-Werror)

# Debian 12 ships llhttp as source only. Its strict mode is the default from version 9 on.
ifeq ($(shell pkg-config --exists libllhttp && echo found),found)
LIBRARIES += libllhttp
else
LLHTTP_SOURCE ?= /usr/share/llhttp
LLHTTP_FLAGS := -isystem /usr/share/include/llhttp -DLLHTTP_STRICT_MODE=1
LLHTTP_OBJECTS := $(patsubst %,$(BUILD)/llhttp/%.o,api http llhttp)
endif

# No contraction into FMA: every machine must order the same points in the same way.
LANGUAGE := -std=c11 -D_GNU_SOURCE -DZGEO_VERSION='"$(VERSION)"' -I. $(LLHTTP_FLAGS) \
	$(shell pkg-config --silence-errors --cflags $(LIBRARIES)) -ffp-contract=off -fno-math-errno -pthread
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS)
LINK = $(CC) $(CFLAGS) $(LDFLAGS) -pthread
LIBS := $(shell pkg-config --silence-errors --libs $(LIBRARIES)) -lcsv -lm

SOURCES := $(sort $(shell find base index store proto server -name '*.c'))
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o) $(LLHTTP_OBJECTS)
# Everything but main, for the test programs.
LIBRARY_OBJECTS = $(filter-out $(BUILD)/server/main.o,$(OBJECTS))

.PHONY: all demo demo-stop clean libraries
all: $(BUILD)/zgeo

$(BUILD)/zgeo: $(OBJECTS)
	@echo "LINK $@"
	@$(LINK) -o $@ $^ $(LIBS)

$(BUILD)/%.o: %.c Makefile | libraries
	@mkdir -p $(@D)
	@echo "CC   $<"
	@$(COMPILE) -MMD -MP -c -o $@ $<

$(BUILD)/llhttp/%.o: $(LLHTTP_SOURCE)/%.c | libraries
	@mkdir -p $(@D)
	@echo "CC   $<"
	@$(CC) $(LLHTTP_FLAGS) $(CPPFLAGS) $(CFLAGS) -w -c -o $@ $<

libraries:
	@pkg-config --print-errors --exists $(LIBRARIES) || \
		{ echo "A library is missing: run 'make deps' first." >&2; exit 1; }

demo: $(BUILD)/zgeo
	@scripts/demo start $(BUILD)

demo-stop:
	@scripts/demo stop $(BUILD)

clean:
	rm -rf $(BUILD)

# Tests, benchmark, map page and packaging each keep their rules beside their files.
include $(wildcard */*.mk */*/*.mk)
-include $(shell find $(BUILD) \( -path $(NSPAWN) -o -name release-0.1 \) -prune -o \
	-name '*.d' -type f -print 2>/dev/null)

endif
