"""Searching by mouse, keyboard and finger, and what the panel then shows."""
import json

from selenium.webdriver.common.keys import Keys

from tests.browser.support import PARIS, PageTest

FILTER = "#filters input:last-child"


class SearchingTest(PageTest):
    def test_a_click_finds_the_nearest_and_the_form_narrows_them(self):
        self.show("k=2", paris=PARIS)
        self.click_at(48.862, 2.2945)
        self.wait_for_hits("Eiffel Tower", "Arc de Triomphe")
        self.assertRegex(self.browser.text("#hits .distance"), r"^(39|40)\d m\n1\.3\d? km$")
        self.assertRegex(self.browser.text("#time"), r"^[\d.]+ ms$")
        self.assertEqual([self.is_marked(point["lat"], point["lon"]) for point in PARIS],
                         [True, True, False, False, False])
        self.browser.one("#hits summary").click()
        self.browser.wait_for("#hits dl", "height330")

        self.browser.one("#mode-radius").click()
        self.fill("#radius", "3mi")
        self.fill("#q", "tow*", Keys.ENTER)
        self.wait_for_hits("Eiffel Tower", "Montparnasse Tower")
        self.assertEqual(self.browser.text("#summary"), "2 points within 4.83 km")
        self.fill(FILTER, "height>100")
        self.fill(FILTER, "height<300", Keys.ENTER)
        self.wait_for_hits("Montparnasse Tower")

        self.browser.one("#close").click()
        self.browser.wait_for("#hint", "Click the map")
        self.browser.settle()
        self.assertFalse(self.browser.texts("#answer") or self.is_marked(48.8421, 2.322))
        self.assertFalse({"at", "near", "q", "where"} & set(self.state))

    def test_the_url_brings_back_the_view_and_the_search(self):
        self.show("c=paris", other=PARIS[:1], paris=PARIS)
        self.browser.one("#mode-radius").click()
        self.browser.one("#explain").click()
        self.fill("#centre", "48.85 2.3")
        self.fill("#radius", "10km")
        self.fill("#q", "tower")
        self.fill(FILTER, "name!=a&b=#c+d", Keys.ENTER)
        self.wait_for_hits("Eiffel Tower", "Montparnasse Tower")
        self.browser.one("#zoom").click()
        self.browser.settle()
        url, shown = self.browser.current_url, self.browser.texts("#curl, #in-view, #plan")

        self.browser.get("about:blank")
        self.browser.get(url)
        self.wait_for_hits("Eiffel Tower", "Montparnasse Tower")
        self.assertEqual(self.browser.texts("#curl, #in-view, #plan"), shown)
        self.assertEqual(self.browser.current_url, url)

    def test_the_copied_curl_line_gives_the_same_hits_in_a_shell(self):
        name = """it's "$(touch ran)" `id` & {a,b} [1-2] \\ 100% é!"""
        self.show("at=48.86,2.3", paris=PARIS + [{"id": "odd", "lat": 1, "lon": 2, "name": name}])
        self.fill(FILTER, f"name={name}", Keys.ENTER)
        self.wait_for_hits(name)
        self.browser.execute_cdp_cmd("Browser.grantPermissions", {
            "origin": self.daemon.url,
            "permissions": ["clipboardReadWrite", "clipboardSanitizedWrite"]})
        self.browser.one("#copy").click()
        self.browser.wait_for("#copy", "Copied")
        line = self.browser.execute_script("return navigator.clipboard.readText()")
        self.assertEqual(line, self.browser.text("#curl"))
        self.assertEqual([hit["id"] for hit in json.loads(self.run_in_shell(line))["results"]],
                         ["odd"])
        self.assertFalse((self.folder / "ran").exists())

    def test_stored_text_is_shown_as_it_is(self):
        markup = '<img src=x onerror="document.title=1"><b>bold</b>&amp;'
        point = {"id": markup, "lat": 1, "lon": 2, "name": markup, "<i>": {"<u>": markup},
                 "serial": 12345678901234567891}
        self.show("at=1,2.001", odd=[point])
        self.wait_for_hits(markup)
        self.browser.one("#hits summary").click()
        self.browser.wait_for("#hits dl")
        shown = dict(zip(self.browser.texts("#hits dt"), self.browser.texts("#hits dd")))
        self.assertEqual((shown["id"], json.loads(shown["<i>"]), shown["serial"]),
                         (markup, point["<i>"], "12345678901234567891"))
        self.assertEqual(self.browser.texts("aside :is(img, b, i, u)"), [])

    def test_a_long_answer_comes_in_pages(self):
        line = [{"id": at, "lat": at / 1000, "lon": 0} for at in range(1005)]
        self.show("at=0,0&radius=200km", line=line)
        self.browser.wait_for("#summary", "1,000 of 1,005 points")
        self.browser.one("#more").click()
        self.wait_for_hits(*map(str, range(1005)))
        self.assertEqual(self.browser.texts("#more"), [])

    def test_errors_are_shown_in_words(self):
        self.expect_status(400)
        self.show("c=gone&view=x/1/2", paris=PARIS)
        self.browser.wait_for("#problem", 'There is no collection "gone"')
        self.fill("#centre", "95, 2", Keys.ENTER)
        self.browser.wait_for("#problem", "lat must be between -90 and 90")
        self.fill("#centre", "Paris", Keys.ENTER)
        self.browser.wait_for("#problem", "Write the centre as latitude, longitude")
        self.fill("#centre", "48.86, 2.3", Keys.ENTER)
        self.browser.wait_for("#summary", "5 points")
        self.assertEqual(self.browser.texts("#problem"), [])

        self.expected_complaints.append("net::ERR_CONNECTION_")
        self.daemon.stop()
        self.press(Keys.ENTER)
        self.browser.wait_for("#problem", "The daemon does not answer")
        self.assertEqual(self.browser.texts("#answer"), [])

    def test_the_keyboard_is_enough(self):
        self.show("view=14/48.8606/2.3307&k=1", paris=PARIS)
        self.tab_to("#map")
        self.browser.wait_for("#crosshair")
        self.press(Keys.ARROW_RIGHT)
        self.until(lambda: self.view[2] > 2.337, "the map to pan")
        self.press(Keys.ENTER)
        self.wait_for_hits("Louvre")
        self.assertRegex(self.browser.text("#hits .distance"), r"^\d\d?(\.\d+)? m$")
        self.tab_to("#q")
        self.press("sacre", Keys.ENTER)
        self.wait_for_hits("Sacré-Cœur")
        self.browser.execute_script("location.hash = location.hash.replace(/view=[^&]*/, "
                                    "'view=16/48.86/2.33')")
        self.until(lambda: self.view[0] == 16, "the view to leave the hit")
        self.browser.settle()
        self.tab_to("#hits summary")
        self.press(Keys.ENTER)
        self.browser.wait_for("#hits dl", "height83")
        self.until(lambda: self.view[1] > 48.88, "the map to show the hit")
