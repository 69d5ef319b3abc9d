# dpkg-buildpackage cleans the tree and writes to its parent, so it gets a copy to work in.
PACKAGE_TREE := $(BUILD)/deb/zgeo-$(VERSION)

.PHONY: deb
deb:
	@scripts/install-packages build-essential debhelper $(PACKAGES)
	rm -rf $(BUILD)/deb $(BUILD)/zgeo*.deb
	mkdir -p $(PACKAGE_TREE)
	cp -R $(filter-out build $(BUILD) zgeo-data,$(wildcard *)) $(PACKAGE_TREE)
	cd $(PACKAGE_TREE) && env -u MAKEFLAGS -u MAKELEVEL -u BUILD dpkg-buildpackage --build=binary --no-sign
	mv $(BUILD)/deb/*.deb $(BUILD)
	rm -rf $(BUILD)/deb
	@echo "Install it with: apt install $$(ls $(abspath $(BUILD))/zgeo_$(VERSION)_*.deb)"
