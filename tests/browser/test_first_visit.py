"""What a newcomer meets first: the coastline, the first search, and the page on a phone."""
import math

from selenium.webdriver.common.keys import Keys

from tests.browser.support import PARIS, PageTest

SPRINGFIELDS = [{"id": "Illinois", "lat": 39.8, "lon": -89.64, "name": "Springfield IL"},
                {"id": "Tasmania", "lat": -41.22, "lon": 147.49, "name": "Springfield TAS"}]


class FirstVisitTest(PageTest):
    def test_a_search_from_afar_moves_to_its_hits_and_one_up_close_does_not(self):
        self.show("view=2/20/0&k=5", places=PARIS + SPRINGFIELDS)
        self.fill("#centre", "48.86, 2.32", Keys.ENTER)
        self.browser.wait_for("#summary", "5 points")
        self.browser.settle()
        self.assertTrue(all(self.is_marked(point["lat"], point["lon"]) for point in PARIS))
        cross = self.pixel_of(48.86, 2.32)
        for point in PARIS:
            self.assertGreater(math.dist(cross, self.pixel_of(point["lat"], point["lon"])), 50)

        view = self.view
        self.click_at(48.873, 2.296)
        self.browser.wait_for("#hits li:first-child", "Arc de Triomphe")
        self.browser.settle()
        self.assertEqual(self.view, view)

    def test_the_page_opens_on_the_largest_collection(self):
        self.show(bikes=PARIS[:1], cities=PARIS)
        self.assertEqual(self.state["c"], ["cities"])

    def test_only_the_keyboard_brings_up_its_frame(self):
        self.show("k=3", paris=PARIS)
        self.click_at(48.86, 2.3)
        self.browser.wait_for("#hits li")
        self.assertEqual(self.browser.switch_to.active_element.get_attribute("id"), "map")
        self.assertEqual(self.browser.texts("#crosshair"), [])
        self.press(Keys.ARROW_LEFT)
        self.browser.wait_for("#crosshair")
        self.browser.settle()
        self.click_at(48.86, 2.3)
        self.assertEqual(self.browser.texts("#crosshair"), [])

    def test_words_without_a_centre_search_from_the_view_each_time(self):
        self.show("view=4/38/-95&k=1&q=springfield", places=SPRINGFIELDS)
        self.wait_for_hits("Springfield IL")
        self.assertEqual(self.browser.one("#centre").get_attribute("value"), "")

        self.browser.execute_script("location.hash = location.hash.replace(/view=[^&]*/, "
                                    "'view=10/-30/135')")
        self.until(lambda: self.state["view"] == ["10/-30/135"], "the view to move")
        self.wait_for_hits("Springfield IL")
        self.browser.one("#q").send_keys(Keys.ENTER)
        self.wait_for_hits("Springfield TAS")
        self.assertIn("lat=-30&lon=135", self.browser.text("#curl"))
        self.assertTrue(self.is_marked(-41.22, 147.49))

    def test_land_shows_from_afar_and_up_close_in_a_small_map(self):
        self.show("view=3/30/5", paris=PARIS)
        self.browser.wait_for("#coast-credit", "GSHHG")
        self.browser.settle()
        sahara, spain, atlantic, mediterranean = (
            max(self.colour_at("coast-layer", *place)) > 15
            for place in [(22, 10), (40, -4), (30, -35), (35, 18)])
        self.assertEqual((sahara, spain, atlantic, mediterranean), (True, True, False, False))
        self.assertFalse(self.browser.one("#locator").is_displayed())

        self.browser.one("#fit").click()
        self.browser.wait_for("#locator")
        self.assertEqual(self.colour_at("coast-layer", 48.86, 2.32), [0, 0, 0])

    def test_a_phone_shows_the_map_and_after_a_tap_or_a_search_the_hits(self):
        self.browser.resize(360, 640, scale=2, is_phone=True)
        self.show("k=4", paris=PARIS)
        self.assertTrue(all(self.is_lit(point["lat"], point["lon"]) for point in PARIS))
        self.tap_at(48.8606, 2.3376)
        self.browser.wait_for("#hits li:first-child", "Louvre")
        self.assertTrue(self.is_on_screen("#collection, #import, #fit, #summary, #hits li"))
        self.assertEqual(self.browser.texts("#crosshair, #curl"), [])
        self.assertEqual(self.browser.execute_script("return document.body.scrollWidth"), 360)

        self.fill("#q", "tower", Keys.ENTER)
        self.wait_for_hits("Montparnasse Tower", "Eiffel Tower")
        self.assertTrue(self.is_on_screen("#summary, #hits li"))
        self.browser.one("#show-curl").click()
        self.browser.wait_for("#curl", "q=tower")
        self.assertTrue(self.is_on_screen("#copy"))

    def test_a_phone_shows_why_a_search_failed(self):
        self.browser.resize(360, 640, scale=2, is_phone=True)
        self.show(paris=PARIS)
        self.fill("#centre", "Paris", Keys.ENTER)
        self.browser.wait_for("#problem", "Write the centre as")
        self.assertTrue(self.is_on_screen("#problem"))
