"""Drawing a zone or a route, searching with it and saving it."""
import json

from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys

from tests.browser.support import PARIS, ZONES, PageTest


class SketchingTest(PageTest):
    def draw(self, *corners):
        for corner in corners:
            self.click_at(*corner)

    def drag(self, start, end):
        actions = ActionChains(self.browser, duration=0)
        pointer = actions.w3c_actions.pointer_action
        pointer.move_to_location(*map(round, self.pixel_of(*start))).pointer_down()
        pointer.move_by(8, 8).move_to_location(*map(round, self.pixel_of(*end))).pause(0.1)
        pointer.pointer_up()
        actions.perform()

    def test_a_drawn_zone_finds_its_points_and_can_be_changed(self):
        self.show("view=12/48.86/2.32", paris=PARIS)
        self.browser.one("#mode-zone").click()
        self.browser.wait_for("#hint", "3 or more corners")
        self.draw((48.88, 2.28), (48.85, 2.28), (48.85, 2.31))
        self.wait_for_hits("Eiffel Tower")
        self.draw((48.88, 2.31), (48.88, 2.28))  # a click on the first corner adds none
        self.browser.wait_for("#summary", "2 points in the zone")
        self.assertEqual(len(self.browser.texts(".handle")), 4)
        self.browser.settle()
        self.assertTrue(self.is_marked(48.865, 2.31))
        hits = json.loads(self.run_in_shell(self.browser.text("#curl")))["results"]
        self.assertCountEqual([hit["id"] for hit in hits], ["tower", "arch"])

        self.drag((48.85, 2.31), (48.85, 2.38))
        self.browser.wait_for("#hits", "Louvre")
        self.assertEqual(len(self.browser.texts(".handle")), 4)
        self.browser.one("#undo").click()
        self.until(lambda: len(self.browser.texts(".handle")) == 3, "the last corner to go")
        self.browser.one("#clear").click()
        self.browser.wait_for("#hint")
        self.assertEqual(self.browser.texts("#answer, .handle"), [])

    def test_a_route_by_keyboard_lists_its_points_in_the_order_of_travel(self):
        self.show("view=12/48.86/2.345&mode=route&radius=400m", paris=PARIS)
        self.tab_to("#map")
        self.browser.wait_for("#crosshair", "Enter adds a corner")
        self.press(Keys.ENTER)
        for lon in 2.32, 2.295:
            self.press(Keys.ARROW_LEFT)
            self.until(lambda: self.view[2] < lon, "the map to pan")
            self.browser.settle()
            self.press(Keys.ENTER)
        self.wait_for_hits("Louvre", "Eiffel Tower")
        self.assertRegex(self.browser.text("#hits .distance"), r"^at 5\d\d m\nat 3\.\d+ km$")
        self.assertEqual([self.shade_at(lat, 2.31, "search-layer") for lat in (48.862, 48.866)],
                         ["found", None])
        self.press(Keys.BACKSPACE)
        self.wait_for_hits("Louvre")

        self.fill("#corners", "48.86, 2.3; north", Keys.ENTER)
        self.browser.wait_for("#problem", "Write the corners as")

    def test_a_zone_may_cross_longitude_180_and_be_wider_than_half_the_world(self):
        points = [{"id": name, "lat": 0, "lon": lon}
                  for name, lon in [("before", 100), ("after", -100), ("outside", 0)]]
        self.show("view=1/0/-170&mode=zone", places=points)
        self.draw((20, 70), (20, -70), (-20, -70), (-20, 70))
        self.browser.wait_for("#summary", "2 points in the zone")
        self.assertCountEqual(self.browser.texts("#hits .name"), ["before", "after"])

    def test_a_saved_zone_is_stored_and_shown_and_replaces_nothing_unasked(self):
        self.expect_status(412)
        self.show("view=12/48.86/2.32&mode=zone&corners=48.84,2.27;48.84,2.3;48.82,2.285",
                  paris=PARIS, zones=ZONES)
        self.browser.one("#save").click()
        self.press("west", Keys.ENTER)
        self.browser.wait_for("#save-problem", "There is a shape of that name already")
        self.assertEqual(self.ok(self.daemon.get("/v1/zones/shapes/west"))["properties"],
                         {"name": "West end"})
        self.press(Keys.ENTER)
        self.browser.wait_for("#saved", "Saved as zones/west.")
        self.assertEqual(self.daemon.get("/v1/zones/containing", lat=48.835, lon=2.285).ids,
                         ["west"])
        self.browser.settle()
        self.assertEqual(self.shade_at(48.837, 2.28), "plain")

    def test_a_route_is_saved_as_a_line_or_as_a_corridor(self):
        self.browser.resize(360, 640, is_phone=True)
        self.show("mode=route&radius=400m&corners=48.86,2.28;48.86,2.35", paris=PARIS)
        for name, is_corridor in ("line", False), ("a/b ?", True):
            self.browser.one("#save").click()
            if is_corridor:
                self.browser.one("#save-radius").click()
            self.fill("#save-id", name, Keys.ENTER)
            self.browser.wait_for("#saved", f"routes/{name}")
            self.assertTrue(self.is_on_screen("#saved"))
        stored = self.ok(self.daemon.get("/v1/routes/shapes", limit=9))["results"]
        line = {"type": "LineString", "coordinates": [[2.28, 48.86], [2.35, 48.86]]}
        self.assertEqual([(each["id"], each["geometry"], each.get("radius")) for each in stored],
                         [("a/b ?", line, 400), ("line", line, None)])
