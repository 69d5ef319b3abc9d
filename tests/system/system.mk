# Tests that need more tools, or more time, than `make test` asks for.
CRASH_ROUNDS ?= 200

.PHONY: test-system test-crash test-switching
test-system: $(BUILD)/zgeo
	@scripts/install-packages systemd strace nginx openssl prometheus groff-base debhelper gdal-bin
	TESTED_BINARY=$(abspath $(BUILD)/zgeo) $(PYTHON) -m tests.run discover -s tests/system -t .

test-switching: $(BUILD)/zgeo
	@scripts/install-packages redis-server postgresql 'postgresql-postgis|postgresql-15-postgis-3'
	TESTED_BINARY=$(abspath $(BUILD)/zgeo) $(PYTHON) -m tests.run tests.system.switching

test-crash: $(BUILD)/zgeo
	TESTED_BINARY=$(abspath $(BUILD)/zgeo) CRASH_ROUNDS=$(CRASH_ROUNDS) \
		$(PYTHON) -m tests.run tests.blackbox.test_crashes
