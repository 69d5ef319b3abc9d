PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
CONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),,$(PREFIX))/etc/zgeo
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
MANDIR ?= $(PREFIX)/share/man/man1
DOCDIR ?= $(PREFIX)/share/doc/zgeo
CREDSTOREDIR ?= $(dir $(CONFDIR))credstore
SERVICE_USER ?= zgeo

UNITS := zgeo.service zgeo.socket zgeo-handover.service zgeo-backup.service zgeo-backup.timer
MANUALS := $(notdir $(wildcard docs/*.md))
PICTURES := $(wildcard docs/*.png docs/*.svg)

# $(call install_template,SOURCE,TARGET,MODE)
install_template = sed -e 's|@BINDIR@|$(BINDIR)|g; s|@CONFDIR@|$(CONFDIR)|g' \
	-e 's|@SERVICE_USER@|$(SERVICE_USER)|g; s|@CREDSTOREDIR@|$(CREDSTOREDIR)|g' \
	-e '/^@SANDBOX@$$/{r systemd/sandbox.conf' -e 'd;}' $(1) >"$(DESTDIR)$(2)" && \
	chmod $(3) "$(DESTDIR)$(2)"

# $(call install_manual,PAGE). Once installed, what a page links to lies beside it.
install_manual = sed 's|](\.\./[^)]*/\([^/)]*\))|](\1)|g' docs/$(1) >"$(DESTDIR)$(DOCDIR)/$(1)" && \
	chmod 644 "$(DESTDIR)$(DOCDIR)/$(1)"

# The installed file names the service's directory, so every command that reads it finds the store.
print_settings = sed 's|^\#data = .*|data = /var/lib/zgeo|' conf/zgeo.conf
SETTINGS_FILE = $(DESTDIR)$(CONFDIR)/zgeo.conf

.PHONY: install uninstall
install: $(BUILD)/zgeo
	install -d $(foreach folder,BINDIR CONFDIR UNITDIR SYSUSERSDIR MANDIR DOCDIR,"$(DESTDIR)$($(folder))")
	install -m 755 $(BUILD)/zgeo "$(DESTDIR)$(BINDIR)"
	@$(call install_template,systemd/zgeo-admin.in,$(BINDIR)/zgeo-admin,755)
	@for unit in $(UNITS); do \
		$(call install_template,systemd/$$unit.in,$(UNITDIR)/$$unit,644) || exit; done
	@$(call install_template,systemd/sysusers.conf.in,$(SYSUSERSDIR)/zgeo.conf,644)
	install -m 644 docs/zgeo.1 "$(DESTDIR)$(MANDIR)"
	ln -sf zgeo.1 "$(DESTDIR)$(MANDIR)/zgeo-admin.1"
	install -m 644 conf/nginx.conf $(PICTURES) "$(DESTDIR)$(DOCDIR)"
	@for page in $(MANUALS); do $(call install_manual,$$page) || exit; done
	@if [ -e "$(SETTINGS_FILE)" ]; then echo "Keeping $(SETTINGS_FILE)"; \
		else $(print_settings) >"$(SETTINGS_FILE)" && chmod 644 "$(SETTINGS_FILE)"; fi
	@$(if $(DESTDIR),,echo "To start it: systemd-sysusers && systemctl enable --now zgeo")

# The data, the user and edited settings stay.
uninstall:
	rm -f "$(DESTDIR)$(BINDIR)/zgeo" "$(DESTDIR)$(BINDIR)/zgeo-admin" \
		"$(DESTDIR)$(MANDIR)/zgeo.1" "$(DESTDIR)$(MANDIR)/zgeo-admin.1" \
		"$(DESTDIR)$(SYSUSERSDIR)/zgeo.conf" $(UNITS:%="$(DESTDIR)$(UNITDIR)/%")
	rm -rf "$(DESTDIR)$(DOCDIR)"
	@if $(print_settings) | cmp -s - "$(SETTINGS_FILE)"; then rm "$(SETTINGS_FILE)"; fi
	@rmdir "$(DESTDIR)$(CONFDIR)" 2>/dev/null || true
