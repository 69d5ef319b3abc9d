"""MapLibre GL JS in Chromium, on a page of another origin, as docs/tiles.md has it."""
import functools
import http.server
import random
import shutil
import threading
from pathlib import Path

from tests.blackbox.support import TestCase, wait_until
from tests.blackbox.test_tiles import SEED, crowd, records
from tests.browser.browser import WAIT_S, Browser
from tests.clients.support import MODULES

SOFTWARE_WEBGL = "--use-angle=swiftshader", "--enable-unsafe-swiftshader"


class QuietFiles(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class MapLibre(TestCase):
    def setUp(self):
        super().setUp()
        origin = self.serve_page()
        self.flags = "--cors-origins", origin
        self.daemon = self.serve(*self.flags)
        self.browser = Browser(*SOFTWARE_WEBGL)
        self.addCleanup(self.browser.quit)
        self.browser.resize(1000, 700)
        self.browser.get(f"{origin}/maplibre.html")

    def tearDown(self):
        complaints = self.browser.complaints()
        self.assertEqual([text for text in complaints if "GL Driver Message" not in text], [])

    def serve_page(self):
        shutil.copy(Path(__file__).with_name("maplibre.html"), self.folder)
        (self.folder / "dist").symlink_to(MODULES / "maplibre-gl" / "dist")
        server = http.server.ThreadingHTTPServer(
            ("127.0.0.1", 0), functools.partial(QuietFiles, directory=self.folder))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}"

    def call(self, function, *arguments):
        return self.browser.execute_script(f"return {function}(...arguments)", *arguments)

    def show(self, centre, zoom, query="", token=None):
        self.call("show", {"c": f"{self.daemon.url}/v1/c/tiles.json{query}"},
                  {"center": centre, "zoom": zoom}, token)

    def test_clusters_add_up_under_a_filter(self):
        self.ok(self.daemon.post("/v1/c/points", records(crowd(random.Random(SEED), 5000))))
        self.show([0, 0], 0, "?where=n<8")
        counts = self.browser.execute_script(
            "return map.querySourceFeatures('c', {sourceLayer: 'c'})"
            ".map((feature) => feature.properties.point_count ?? 1)")
        self.assertGreater(max(counts), 1000)
        self.assertEqual(sum(counts), self.ok(self.daemon.get("/v1/c/count", where="n<8"))["count"])

    def test_a_zone_is_whole_across_longitude_180(self):
        self.ok(self.daemon.post("/v1/c/shapes", {
            "id": "z", "geometry": "POLYGON ((175 -20, -175 -20, -175 -15, 175 -15, 175 -20))"}))
        self.show([180, -17], 4)
        for lon, wanted in (174, []), (176, [{"id": "z"}]), (184, [{"id": "z"}]), (186, []):
            self.assertEqual(self.call("drawnAt", [lon, -17]), wanted, lon)

    def test_a_refresh_shows_a_write(self):
        self.ok(self.daemon.post("/v1/c/points", {"id": "a", "lat": 0, "lon": 0, "seats": 1}))
        self.show([0, 0], 12)
        self.ok(self.daemon.post("/v1/c/points", {"id": "a", "lat": 0, "lon": 0, "seats": 2}))
        self.assertEqual(self.call("drawnAt", [0, 0]), [{"id": "a", "seats": 1}])
        self.call("map.refreshTiles", "c")
        wait_until(lambda: self.call("drawnAt", [0, 0]) == [{"id": "a", "seats": 2}],
                   "the new seats", WAIT_S)

    def test_a_token_is_sent(self):
        self.ok(self.daemon.post("/v1/c/points", {"id": "a", "lat": 48.85, "lon": 2.33}))
        self.daemon.stop()
        token_file = self.write_file("token", "reader")
        self.daemon = self.serve(*self.flags, "--read-token-file", token_file)
        self.show([2.33, 48.85], 20, token="reader")
        self.assertEqual(self.call("drawnAt", [2.33, 48.85]), [{"id": "a"}])
