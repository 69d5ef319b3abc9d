"""Stored shapes on the map, and the zones that hold a click."""
from selenium.webdriver.common.keys import Keys

from tests.browser.support import PARIS, ZONES, PageTest, box


class ShapesTest(PageTest):
    def test_areas_holes_circles_and_lines_are_drawn_and_a_click_finds_those_that_hold_it(self):
        road = {"id": "road", "geometry": "LINESTRING(2.28 48.84,2.3 48.84)"}
        self.show(zones=ZONES + [road])
        self.assertEqual(self.browser.text("#in-view"), "4 shapes in view")
        inside = [(48.875, 2.285), (48.865, 2.36), (48.8867, 2.351), (48.84, 2.29)]
        outside = [(48.842, 2.355), (48.8867, 2.355), (48.843, 2.29)]
        self.assertEqual([self.shade_at(*place) for place in inside + outside],
                         ["plain"] * 4 + [None] * 3)

        self.click_at(48.86, 2.315)
        self.wait_for_hits("ring", "West end")
        self.assertEqual(self.browser.text("#summary"), "2 shapes here")
        self.assertEqual([self.shade_at(*place) for place in inside],
                         ["found", "found", "plain", "plain"])
        self.click_at(48.842, 2.355)
        self.browser.wait_for("#summary", "No shape holds this place")

        self.browser.one("#mode-nearest").click()
        self.wait_for_hits("ring", "West end", "road", "hill")
        self.assertRegex(self.browser.texts("#hits .distance")[0], r"^7\d\d m$")

    def test_the_fields_of_gis_files_name_what_has_no_id_of_its_own(self):
        park = {"geometry": ZONES[0]["geometry"], "LAD23CD": "E09", "LAD23NM": "Westminster"}
        self.show("view=12/48.86/2.32&zones=zones", zones=[park], sites=[
            {"lat": 48.86, "lon": 2.3, "name": " ", "SITE_NAME": "Big Ben", "tournament": "no"},
            {"id": 7, "lat": 48.86, "lon": 2.33, "NAME_DE": "Turm", "NAME_EN": "Tower"},
            {"id": "van7", "lat": 48.86, "lon": 2.36, "driver_name": "unknown"},
            {"lat": 48.88, "lon": 2.36}])
        self.assertEqual(self.words_on_map(), {"Westminster", "Big Ben", "Tower"})
        self.click_at(48.86, 2.29)
        self.browser.wait_for("#holders", "Westminster")
        self.browser.settle()
        self.assertEqual(self.browser.texts("#hits .name")[:3], ["Big Ben", "Tower", "van7"])
        self.assertEqual(self.words_on_map(), {"Westminster", "Big Ben", "Tower", "van7"})

    def test_a_shape_across_longitude_180_is_drawn_whole(self):
        self.show(zones=[{"id": "fiji", "geometry": f"POLYGON({box(177, -19, -178, -16)})"}])
        self.assertGreater(self.view[0], 6)
        self.assertEqual([self.shade_at(-18.5, lon) for lon in (176.8, 178, -179, -177.8)],
                         [None, "plain", "plain", None])

    def test_a_crowd_of_small_shapes_is_a_density(self):
        rows = [f"{at},{10 + at // 150 / 100},{20 + at % 150 / 100},50\n" for at in range(22500)]
        self.show("view=5/10/20", zones="id,lat,lon,radius\n" + "".join(rows))
        self.assertEqual(self.browser.text("#in-view"), "Density of small shapes")
        self.assertEqual((self.shade_at(10.7, 20.7), self.shade_at(14, 25)), ("plain", None))

    def test_a_click_among_points_names_its_zones_and_one_of_them_becomes_the_region(self):
        markup = "<b>West</b> & <img src=x>"
        self.show("view=12/48.86/2.32&k=5", paris=PARIS,
                  zones=[{**ZONES[0], "id": "a/b&c", "name": markup}, *ZONES[1:]])
        self.assertIsNone(self.shade_at(48.875, 2.285))
        self.browser.one("#zones option:last-child").click()
        self.browser.settle()
        self.assertEqual(self.shade_at(48.875, 2.285), "plain")
        self.click_at(48.84, 2.29)
        self.browser.wait_for("#holders", "In no zone")
        self.browser.settle()
        self.click_at(48.86, 2.315)
        self.until(lambda: self.browser.texts("#holders button") == [markup, "ring"], "two zones")
        self.assertEqual(self.browser.texts("aside :is(b, img)"), [])

        self.browser.one("#holders button").click()
        self.browser.wait_for("#summary", "2 points in the zone")
        self.browser.refresh()
        self.browser.wait_for("#summary", "2 points in the zone")
        self.browser.settle()
        self.assertCountEqual(self.browser.texts("#hits .name"),
                              ["Eiffel Tower", "Arc de Triomphe"])
        self.assertEqual((self.shade_at(48.878, 2.283), self.shade_at(48.865, 2.335)),
                         ("found", "plain"))

    def test_a_zone_becomes_the_region_whatever_its_id(self):
        names = ['"quoted"', "padded ", "two\nlines"]
        self.start(paris=PARIS, zones=[{**ZONES[0], "id": name, "name": ""} for name in names])
        for at in range(len(names)):
            self.visit("view=12/48.86/2.32&zones=zones&at=48.86,2.3")
            self.until(lambda: self.browser.texts("#holders button") == names, "the zones")
            self.browser.one(f"#holders button:nth-child({at + 1})").click()
            self.browser.wait_for("#summary", "2 points in the zone")
            self.browser.settle()
            self.assertEqual(self.shade_at(48.88, 2.285), "found", names[at])

    def test_words_without_a_place_find_the_shape_wherever_it_is(self):
        self.show("view=12/40/10", zones=ZONES)
        self.fill("#q", "west", Keys.ENTER)
        self.wait_for_hits("West end")
        self.assertEqual(self.shade_at(48.875, 2.285), "found")

        self.fill("#centre", "48.8867, 2.3431")
        self.browser.one("#mode-containing").click()
        self.browser.wait_for("#summary", "No shapes match")

    def test_zones_do_not_hide_a_few_points_nor_a_crowd_the_zones(self):
        self.show("view=12/48.86/2.32&zones=zones", paris=PARIS,
                  zones=[{**ZONES[0], "id": at} for at in range(30)])
        x, y = self.pixel_of(48.8738, 2.295)
        red, _, blue = self.browser.colour_on_screen(x, y)
        self.assertGreater(red, blue)

        self.ok(self.daemon.post("/v1/paris/points", [{"lat": 48.8738, "lon": 2.295}] * 2000))
        self.browser.refresh()
        self.browser.settle()
        red, _, blue = self.browser.colour_on_screen(x, y)
        self.assertLess(red, blue)
