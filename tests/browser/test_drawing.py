"""What the map draws, read back from its canvases."""
import http.server
import math
import random
import threading

from selenium.webdriver import ActionChains

from tests.browser.support import PARIS, PageTest


def destination(lat, lon, bearing, distance_m):
    lat, bearing, angle = math.radians(lat), math.radians(bearing), distance_m / 6371008.8
    end = math.asin(math.sin(lat) * math.cos(angle)
                    + math.cos(lat) * math.sin(angle) * math.cos(bearing))
    east = math.atan2(math.sin(bearing) * math.sin(angle) * math.cos(lat),
                      math.cos(angle) - math.sin(lat) * math.sin(end))
    return math.degrees(end), lon + math.degrees(east)


class TileHandler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        self.send_response(200)
        self.send_header("Content-Type", "image/svg+xml")
        self.end_headers()
        self.wfile.write(b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>')

    def log_message(self, *arguments):
        """Keeps the test's output clean."""


class DrawingTest(PageTest):
    def test_the_view_fits_the_chosen_collection_even_across_longitude_180(self):
        fiji = [{"lat": -16.8, "lon": 179.3}, {"lat": -17.8, "lon": -179.2}]
        self.show("c=paris", paris=PARIS, fiji=fiji)
        self.assertEqual(self.browser.texts("#in-view"), ["5 points in view"])
        self.assertGreater(self.view[0], 12)
        self.assertTrue(all(self.is_lit(point["lat"], point["lon"]) for point in PARIS))
        self.assertFalse(self.is_lit(48.88, 2.32))

        self.browser.one("#collection [value=fiji]").click()
        self.browser.wait_for("#in-view", "2 points in view")
        self.until(lambda: self.view[0] < 10, "the view to fit Fiji")
        self.browser.settle()
        self.assertGreater(self.view[0], 7)
        self.assertTrue(all(self.is_lit(point["lat"], point["lon"]) for point in fiji))

    def test_many_points_are_a_density_from_afar_and_points_up_close(self):
        draw = random.Random(1).gauss
        rows = [f"{at},{draw(10, 1):.4f},{draw(20, 1):.4f}\n" for at in range(40000)]
        self.show("view=5/10/20", cloud="id,lat,lon\n" + "".join(rows) + "lone,15,28\n")
        self.assertEqual(self.browser.text("#in-view"), "Density of about 40,000 points")
        self.assertGreater(sum(self.colour_at("density-layer", 10, 20)),
                           sum(self.colour_at("density-layer", 10, 22.5)) + 100)
        self.assertFalse(self.is_lit(4, 12))

        self.visit("view=9/15/28.2")
        self.browser.wait_for("#in-view", "1 point in view")
        self.browser.settle()
        self.assertTrue(self.is_lit(15, 28))

    def test_the_density_layer_follows_a_drag_and_a_zoom(self):
        self.show("view=12/48.86/2.32", paris=PARIS)
        ActionChains(self.browser, duration=0).click_and_hold(self.browser.one("#map")) \
            .move_by_offset(-20, 10).move_by_offset(-60, 30).pause(0.1).release().perform()
        self.until(lambda: self.view[2] > 2.33, "the view to move east")
        self.browser.settle()
        self.browser.one(".leaflet-control-zoom-out").click()
        self.until(lambda: self.view[0] == 11, "the view to widen")
        self.browser.settle()
        self.assertTrue(all(self.is_lit(point["lat"], point["lon"]) for point in PARIS))
        self.assertNotIn("at", self.state)

    def test_a_circle_is_true_around_a_pole_and_across_longitude_180(self):
        points = [{"id": "pole", "lat": 90, "lon": 150}, {"id": "beyond", "lat": 84, "lon": -20},
                  {"id": "alaska", "lat": 65, "lon": -150}, {"id": "outside", "lat": 30, "lon": 90}]
        self.show("view=1/0/170&at=70,175&radius=3500km", arctic=points)
        self.wait_for_hits("alaska", "pole", "beyond")
        self.assertEqual([self.is_marked(point["lat"], point["lon"]) for point in points],
                         [True, True, True, False])
        for bearing in 20, 70, 180, 250, 330:
            self.assertTrue(self.is_marked(*destination(70, 175, bearing, 3500e3)), bearing)
            self.assertFalse(self.is_marked(*destination(70, 175, bearing, 4400e3)), bearing)

    def test_explain_lists_the_steps_and_draws_their_rectangles(self):
        self.show("view=13/48.86/2.31&at=48.86,2.31&radius=2km", paris=PARIS)
        plan = self.ok(self.daemon.get("/v1/paris/radius", lat=48.86, lon=2.31, radius="2km",
                                       explain=1))["plan"]
        west, south, _, north = plan["steps"][0]["boxes"][0]
        edge = (south + (north - south) / 8, west)
        self.assertLess(max(self.colour_at("search-layer", *edge)), 60)
        self.assertEqual(self.browser.texts("#plan"), [])

        self.browser.one("#explain").click()
        self.browser.wait_for("#plan")
        self.browser.settle()
        self.assertEqual(self.browser.texts("#steps td"),
                         [str(step[key]) for step in plan["steps"]
                          for key in ("name", "rows", "seeks", "results")])
        red, green, _ = self.colour_at("search-layer", *edge)
        self.assertGreater(red, max(100, green))  # the first step is pink

    def serve_tiles(self):
        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), TileHandler)
        server.paths = []
        server.handle_error = lambda *arguments: None  # the browser may hang up on a tile
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)
        return server, f"http://127.0.0.1:{server.server_port}"

    def test_tiles_are_fetched_only_while_they_are_switched_on(self):
        server, origin = self.serve_tiles()
        self.start("--tile-url", origin + "/{z}/{x}/{y}.svg", "--tile-credit", "<b>Ours</b>",
                   paris=PARIS)
        self.visit("view=12/48.86/2.32")
        self.browser.settle()
        self.browser.wait_for("#tiles-switch")
        self.assertEqual(server.paths, [])

        self.browser.one("#tiles").click()
        self.browser.wait_for("#credit", "<b>Ours</b>")
        self.until(lambda: "/12/2074/1409.svg" in server.paths, "the tile of Paris")
        self.browser.one("#tiles").click()
        self.assertEqual(self.browser.texts("#credit, #map img"), [])

    def test_the_policy_stops_inline_scripts_and_images_from_elsewhere(self):
        server, origin = self.serve_tiles()
        self.show(paris=PARIS)
        self.expected_complaints.append("Content Security Policy")
        blocked = self.browser.execute_async_script("""
            const [origin, done] = arguments;
            const blocked = [];
            addEventListener("securitypolicyviolation", (event) =>
                blocked.push(event.effectiveDirective) === 2 && done(blocked.sort()));
            const script = document.createElement("script");
            script.text = "document.title = 'ran'";
            document.body.append(script, Object.assign(new Image(), {src: origin}));""", origin)
        self.assertEqual(blocked, ["img-src", "script-src-elem"])
        self.assertEqual((self.browser.title, server.paths), ("paris · zgeo", []))
        self.assertTrue(self.browser.complaints(), "other tests rely on violations being logged")
