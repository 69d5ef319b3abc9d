# Debian's Selenium is for Debian's Python, which need not be the first on PATH.
BROWSER_PYTHON ?= /usr/bin/python3
BROWSER_PACKAGES := chromium chromium-driver python3-selenium fonts-liberation curl
IN_BROWSER = TESTED_BINARY=$(abspath $(BUILD)/zgeo) $(BROWSER_PYTHON)

.PHONY: test-browser screenshot
test-browser: $(BUILD)/zgeo
	@scripts/install-packages $(BROWSER_PACKAGES)
	$(IN_BROWSER) -m tests.run discover -s tests/browser -t .

screenshot: $(BUILD)/zgeo
	@scripts/install-packages $(BROWSER_PACKAGES) libtimezonemap-data pngquant
	$(IN_BROWSER) -m tests.browser.screenshot $(BUILD)/map.png
	pngquant --force --speed 1 --strip --output docs/map.png $(BUILD)/map.png
