"""A test case on the map page. All tests share one browser, and each fails on a console error."""
import atexit
import functools
import math
import subprocess
import urllib.parse

from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys

from tests.blackbox import support
from tests.browser.browser import WAIT_S, Browser

PARIS = [
    {"id": "tower", "lat": 48.8584, "lon": 2.2945, "name": "Eiffel Tower", "height": 330},
    {"id": "arch", "lat": 48.8738, "lon": 2.295, "name": "Arc de Triomphe", "height": 50},
    {"id": "louvre", "lat": 48.8606, "lon": 2.3376, "name": "Louvre", "height": 21},
    {"id": "office", "lat": 48.8421, "lon": 2.322, "name": "Montparnasse Tower", "height": 210},
    {"id": "church", "lat": 48.8867, "lon": 2.3431, "name": "Sacré-Cœur", "height": 83},
]

# Reads a copy, since Chromium warns when a canvas is read back more than once.
BRIGHTEST_PIXEL = """
    const [id, x, y] = arguments;
    const canvas = document.getElementById(id);
    const box = canvas.getBoundingClientRect();
    const scale = canvas.width / box.width;
    const copy = new OffscreenCanvas(5, 5).getContext("2d");
    copy.fillRect(0, 0, 5, 5);
    copy.drawImage(canvas, Math.round((x - box.x - 2) * scale), Math.round((y - box.y - 2) * scale),
                   5 * scale, 5 * scale, 0, 0, 5, 5);
    const bytes = copy.getImageData(0, 0, 5, 5).data;
    return Array.from({length: 25}, (_, at) => [...bytes.slice(4 * at, 4 * at + 3)])
        .sort((a, b) => b[0] + b[1] + b[2] - a[0] - a[1] - a[2])[0];
"""

IS_ON_SCREEN = """
    const matches = [...document.querySelectorAll(arguments[0])];
    return matches.length > 0 && matches.every((found) => {
        const {left, right, top, bottom} = found.getBoundingClientRect();
        return [top + 2, bottom - 2].every((y) =>
            found.contains(document.elementFromPoint((left + right) / 2, y))) &&
            left >= 0 && right <= innerWidth;
    });
"""

NOTE_WORDS = """
    window.words = [];
    window.fillText ??= CanvasRenderingContext2D.prototype.fillText;
    CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
        words.push(text);
        fillText.call(this, text, ...place);
    };
    dispatchEvent(new HashChangeEvent("hashchange"));
"""


def box(west, south, east, north):
    return f"({west} {south},{east} {south},{east} {north},{west} {north},{west} {south})"


ZONES = [
    {"id": "west", "name": "West end", "geometry": f"POLYGON({box(2.28, 48.85, 2.32, 48.88)})"},
    {"id": "ring", "geometry":
     f"POLYGON({box(2.31, 48.83, 2.37, 48.87)},{box(2.345, 48.835, 2.365, 48.85)})"},
    {"id": "hill", "lat": 48.8867, "lon": 2.3431, "radius": 700},
]


@functools.cache
def shared_browser():
    browser = Browser()
    atexit.register(browser.quit)
    return browser


def northing(lat):
    """Mercator, and beyond its edge at 85.05 degrees the tangent to it."""
    edge = math.degrees(math.atan(math.sinh(math.pi)))
    beyond = math.radians(max(0, abs(lat) - edge)) * math.cosh(math.pi)
    return math.copysign(math.asinh(math.tan(math.radians(min(abs(lat), edge)))) + beyond, lat)


class PageTest(support.TestCase):
    def setUp(self):
        super().setUp()
        self.browser = shared_browser()
        self.browser.resize(1000, 700)
        self.expected_complaints = []

    def tearDown(self):
        complaints = self.browser.complaints()
        self.browser.execute_script("sessionStorage.clear()")  # a later daemon may get this port
        self.browser.get("about:blank")
        self.browser.complaints()
        self.assertEqual([text for text in complaints
                          if not any(phrase in text for phrase in self.expected_complaints)], [])

    def expect_status(self, *statuses):
        """Chromium logs each failed request, also those that the page deals with."""
        self.expected_complaints += [f"responded with a status of {status}" for status in statuses]

    def start(self, *flags, zones=(), **collections):
        self.daemon = self.serve(*flags, env={"ZGEO_TILE_URL": "/no-tiles/{z}/{x}/{y}.png"})
        for name, points in collections.items():
            self.ok(self.daemon.post(f"/v1/{name}/points", points))
        if zones:
            self.ok(self.daemon.post("/v1/zones/shapes", zones))

    def visit(self, fragment=""):
        self.browser.get(f"{self.daemon.url}/#{fragment}")

    def show(self, fragment="", **collections):
        self.start(**collections)
        self.visit(fragment)
        self.browser.settle()

    def until(self, condition, what):
        return support.wait_until(condition, what, WAIT_S)

    @property
    def state(self):
        return urllib.parse.parse_qs(urllib.parse.urlsplit(self.browser.current_url).fragment)

    @property
    def view(self):
        """Zoom, latitude and longitude."""
        return [float(part) for part in self.state["view"][0].split("/")]

    def pixel_of(self, lat, lon):
        """Where the URL's view puts a place, in the window."""
        zoom, centre_lat, centre_lon = self.view
        world = 256 * 2 ** zoom
        box = self.browser.one("#map").rect
        east = (lon - centre_lon + 180) % 360 - 180
        north = northing(lat) - northing(centre_lat)
        return (box["x"] + box["width"] / 2 + world * east / 360,
                box["y"] + box["height"] / 2 - world * north / (2 * math.pi))

    def colour_at(self, canvas, lat, lon):
        return self.browser.execute_script(BRIGHTEST_PIXEL, canvas, *self.pixel_of(lat, lon))

    def is_lit(self, lat, lon):
        red, _, blue = self.colour_at("density-layer", lat, lon)
        return red > 100 and red > blue

    def is_marked(self, lat, lon):
        """Whether a hit or the circle's rim is drawn there."""
        red, _, blue = self.colour_at("search-layer", lat, lon)
        return blue > 150 and red < blue - 70

    def shade_at(self, lat, lon, canvas="shape-layer"):
        """Whether a shape is drawn there, and how: None, "plain" (violet) or "found" (cyan)."""
        red, green, blue = self.colour_at(canvas, lat, lon)
        return None if blue < 15 else "found" if green > 1.5 * red else "plain"

    def words_on_map(self):
        """The names that the page writes when it opens its URL again."""
        self.browser.execute_script(NOTE_WORDS)
        self.until(lambda: self.browser.execute_script("return words.length"), "a repaint")
        self.browser.settle()
        return {text for text in self.browser.execute_script("return words")
                if text and "°" not in text}

    def click_at(self, lat, lon):
        actions = ActionChains(self.browser, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(*map(round, self.pixel_of(lat, lon)))
        actions.click().perform()

    def tap_at(self, lat, lon):
        x, y = self.pixel_of(lat, lon)
        for kind, fingers in ("touchStart", [{"x": x, "y": y}]), ("touchEnd", []):
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent",
                                         {"type": kind, "touchPoints": fingers})

    def is_on_screen(self, selector):
        """Whether there are matches, and nothing covers or cuts off any of them."""
        return self.browser.execute_script(IS_ON_SCREEN, selector)

    def tab_to(self, selector):
        for _ in range(30):
            self.press(Keys.TAB)
            if self.browser.execute_script("return document.activeElement.matches(arguments[0])",
                                           selector):
                return
        self.fail(f"Tab does not reach {selector}")

    def press(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()

    def fill(self, selector, *keys):
        self.browser.one(selector).send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.DELETE, *keys)

    def wait_for_hits(self, *names):
        self.until(lambda: self.browser.texts("#hits .name") == list(names), f"the hits {names}")
        self.browser.settle()

    def run_in_shell(self, line, **variables):
        return subprocess.run(["sh", "-c", line], cwd=self.folder, capture_output=True, text=True,
                              env=support.environment(no_proxy="*", **variables), check=True,
                              timeout=WAIT_S).stdout
