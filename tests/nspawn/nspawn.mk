# make test-nspawn  walks docs/operations.md on a booted Debian 12. It needs root, and a Debian 12
#                   host, since the packages are built here. The system and the 0.1 package are kept.
NSPAWN := $(BUILD)/nspawn
# The walk tests the packaging, so the packages need not be fast.
QUICK_DEB = PATH=/usr/lib/ccache:$$PATH CCACHE_NOHASHDIR=1 DEB_BUILD_OPTIONS='noopt noautodbgsym' \
	DEB_CFLAGS_SET=-O0 DEB_LDFLAGS_SET= $(MAKE) --no-print-directory deb

.PHONY: test-nspawn
test-nspawn: $(NSPAWN)/0.1/built
	@scripts/install-packages debootstrap systemd-container procps
	$(QUICK_DEB) BUILD=$(NSPAWN)/current
	tests/nspawn/bootstrap $(NSPAWN)/debian $(NSPAWN)/0.1/*.deb $(NSPAWN)/current/*.deb
	NSPAWN_FOLDER=$(abspath $(NSPAWN)) $(PYTHON) -m tests.run discover -v -s tests/nspawn -t .

$(NSPAWN)/0.1/built:
	rm -rf $(@D)
	mkdir -p $(@D)/source
	git archive $(RELEASE_COMMIT) | tar -x -C $(@D)/source
	$(QUICK_DEB) -C $(@D)/source BUILD=build
	mv $(@D)/source/build/*.deb $(@D)
	rm -rf $(@D)/source
	@touch $@
