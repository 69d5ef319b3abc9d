"""Headless Chromium on the map page, for the tests and for the screenshot."""
import base64
import os
import shutil
import zlib

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from tests.blackbox.support import wait_until

WAIT_S = 30
FLAGS = [
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server",
    # Starting a process for each page takes longer than most of the tests.
    "--disable-back-forward-cache", "--disable-site-isolation-trials", "--process-per-site",
    "--renderer-process-limit=1",
]


def find_program(variable, *names):
    found = os.environ.get(variable) or next(filter(None, map(shutil.which, names)), None)
    assert found, f"{names[0]} is not on PATH; install it, or set {variable}"
    return found


class Browser(webdriver.Chrome):
    def __init__(self, *flags):
        options = webdriver.ChromeOptions()
        options.binary_location = find_program("CHROMIUM", "chromium", "chromium-browser")
        # Chromium's sandbox refuses to run as root.
        for flag in FLAGS + list(flags) + (["--no-sandbox"] if os.geteuid() == 0 else []):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        super().__init__(service=Service(find_program("CHROMEDRIVER", "chromedriver")),
                         options=options)

    def resize(self, width, height, scale=1, is_phone=False):
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": scale, "mobile": is_phone})
        self.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": is_phone})

    def one(self, selector):
        return self.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        """The text of each match that is displayed, read in one step."""
        return self.execute_script(
            "return [...document.querySelectorAll(arguments[0])]"
            ".filter((found) => found.checkVisibility()).map((found) => found.textContent)",
            selector)

    def text(self, selector):
        return "\n".join(self.texts(selector))

    def wait_for(self, selector, phrase=""):
        """Waits until a match is displayed and holds the phrase. Returns its text."""
        try:
            return wait_until(lambda: [text for text in self.texts(selector) if phrase in text],
                              f"{phrase!r} in {selector}", WAIT_S)[0]
        except AssertionError as error:
            raise AssertionError(f"{error}; the page says: {self.one('body').text}") from None

    def settle(self):
        """Waits until the page has its replies and has painted them."""
        self.wait_for("#in-view", " ")
        wait_until(lambda: self.execute_async_script(
            "const isIdle = () => !document.querySelector('[aria-busy=true], .leaflet-zoom-anim,"
            "    .leaflet-pan-anim') && location.hash.includes('view=');"
            "const wasIdle = isIdle();"
            "requestAnimationFrame(() => requestAnimationFrame("
            "    () => arguments[0](wasIdle && isIdle())));"), "the map to settle", WAIT_S)

    def colour_on_screen(self, x, y):
        """Red, green and blue of a pixel, with all layers on each other."""
        shot = self.execute_cdp_cmd("Page.captureScreenshot", {
            "clip": {"x": x, "y": y, "width": 1, "height": 1, "scale": 1}})
        chunks = base64.b64decode(shot["data"]).split(b"IDAT")
        packed = b"".join(chunk[:int.from_bytes(before[-4:], "big")]
                          for before, chunk in zip(chunks, chunks[1:]))
        # No PNG filter changes a lone pixel, so it follows its row's first byte as it is.
        return tuple(zlib.decompress(packed)[1:4])

    def complaints(self):
        """Errors and warnings in the console since the last call; policy violations are errors."""
        return [entry["message"] for entry in self.get_log("browser")
                if entry["level"] in ("SEVERE", "WARNING")]
