"""Takes the README's picture of the map page: python3 -m tests.browser.screenshot FILE."""
import os
import sys
import tempfile

from tests.blackbox.support import Daemon, zgeo
from tests.browser.browser import Browser

CITIES = os.environ.get("CITIES", "/usr/share/libtimezonemap/ui/cities15000.txt")
SCENE = "#c=cities&view=3.5/32/41&at=30.5,44.6&k=9&where=population>2500000"


def photograph(url, path):
    with Browser() as browser:
        browser.resize(1400, 772, scale=1.25)
        browser.get(url)
        browser.settle()
        # The first search competed with the loading of the page, and its time shows that.
        browser.one("#search [type=submit]").click()
        browser.execute_script("document.activeElement.blur()")
        browser.settle()
        assert browser.texts("#hits li") and not browser.complaints()
        assert browser.save_screenshot(path)


def main():
    with tempfile.TemporaryDirectory() as data:
        imported = zgeo("import", "--data", data, "cities", CITIES)
        assert imported.returncode == 0, imported.stderr
        daemon = Daemon(data)
        try:
            photograph(f"{daemon.url}/{SCENE}", sys.argv[1])
        finally:
            daemon.stop()


if __name__ == "__main__":
    main()
