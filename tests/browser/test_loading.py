"""Getting points in: the empty server, importing files, and tokens."""
import json

from selenium.webdriver.common.keys import Keys

from tests.browser.support import PARIS, ZONES, PageTest

HARBOURS = "name,lat,lon\nOslo,59.9,10.7\nBergen,60.4,5.3\n"
READ_TOKEN, WRITE_TOKEN = "read-0123456789abcdef", "write-0123456789abcdef"


class LoadingTest(PageTest):
    def drop(self, name, content):
        """Drags a real file onto the map, as the desktop does."""
        data = {"items": [], "files": [str(self.write_file(name, content))],
                "dragOperationsMask": 1}
        for kind in "dragEnter", "dragOver", "drop":
            self.browser.execute_cdp_cmd("Input.dispatchDragEvent",
                                         {"type": kind, "x": 700, "y": 300, "data": data})
            if kind == "dragOver":
                self.browser.wait_for("#drop")
        self.browser.wait_for("#upload-title", name)

    def test_an_empty_server_gives_commands_that_work(self):
        self.start()
        self.visit()
        self.browser.wait_for("#welcome", "No points yet")
        self.write_file("places.csv", HARBOURS)
        self.run_in_shell(self.browser.text("#first-point"))
        self.assertEqual(self.ok(self.daemon.get("/v1/places"))["count"], 1)
        self.browser.wait_for("#in-view", "1 point in view")
        self.assertEqual(self.browser.texts("#welcome"), [])
        self.run_in_shell(self.browser.one("#first-file").get_attribute("textContent"))
        self.assertEqual(self.ok(self.daemon.get("/v1/places"))["count"], 3)

    def test_a_dropped_file_is_imported_with_progress_and_messages(self):
        self.expect_status(400)
        self.show(paris=PARIS)
        content = HARBOURS + "Nowhere,<b>north</b>,1\nBodø,67.3,14.4\n"
        self.drop("Nørsk havn.csv", content)
        self.fill("#upload-name", "harbours", Keys.ENTER)
        self.assertIn("<b>north</b>", self.browser.wait_for("#upload-problem", "line 4"))
        self.assertEqual(self.daemon.get("/v1/harbours").status, 404)

        self.browser.execute_script("""
            const status = document.getElementById("upload-status");
            window.statuses = [];
            new MutationObserver(() => document.querySelector("progress").checkVisibility() &&
                statuses.push(status.textContent)).observe(status, {childList: true});""")
        self.browser.one("#upload-skip").click()
        self.browser.one("#upload-start").click()
        self.browser.wait_for("#upload-status", "Added 3 points, replaced 0, skipped 1.")
        statuses = self.browser.execute_script("return statuses")
        self.assertRegex(statuses[0], "^Sent 0 kB of ")
        self.assertEqual(statuses[-1], "Reading and indexing…")
        report = self.ok(self.daemon.post("/v1/x/points", content, on_error="skip", dry_run=1))
        self.assertEqual(self.browser.texts("#upload-messages li"),
                         report["warnings"] + report.get("notes", []))
        self.browser.one("#upload-close").click()
        self.browser.wait_for("#in-view", "3 points in view")
        self.assertEqual(self.state["c"], ["harbours"])

    def test_a_picked_file_can_name_its_columns_and_warns_of_an_existing_collection(self):
        self.show(paris=PARIS)
        self.browser.one("#file").send_keys(str(self.write_file("paris.csv", "a,b\n2.35,48.85\n")))
        self.browser.wait_for("#upload-effect", "It holds 5 points")
        self.browser.one("#upload summary").click()
        self.fill("#upload [name=lat]", "b")
        self.fill("#upload [name=lon]", "a", Keys.ENTER)
        self.browser.wait_for("#in-view", "6 points in view")
        found = self.daemon.get("/v1/paris/count", lat=48.85, lon=2.35, radius=1)
        self.assertEqual(self.ok(found), {"count": 1})

    def test_a_file_of_areas_is_imported_as_shapes(self):
        self.show(paris=PARIS)
        self.drop("parks.csv", 'id,wkt\nbois,"POLYGON((2 48,3 48,3 49,2 48))"\n')
        self.browser.one("#upload-start").click()
        self.browser.wait_for("#upload-status", "Added 1 shape,")
        self.browser.wait_for("#in-view", "1 shape in view")

    def test_a_gis_file_gets_the_command_that_reads_it(self):
        self.expect_status(400)
        self.show(paris=PARIS)
        self.drop("sites.kml", '<kml xmlns="http://www.opengis.net/kml/2.2"></kml>')
        self.browser.one("#upload-start").click()
        self.browser.wait_for("#upload-problem", f"zgeo import --url {self.daemon.url} sites FILE")

    def test_what_was_loaded_meanwhile_is_offered_when_the_window_is_back_in_front(self):
        self.show(paris=PARIS)
        self.ok(self.daemon.post("/v1/areas/shapes", ZONES))
        self.browser.execute_script("dispatchEvent(new Event('focus'))")
        self.browser.wait_for("#collection", "areas · 3 shapes")
        self.browser.wait_for("#zones", "areas")
        self.assertEqual(self.browser.one("#collection").get_attribute("value"), "paris")

    def give_token(self, reason, token):
        self.browser.wait_for("#token-reason", reason)
        self.fill("#token-text", token, Keys.ENTER)

    def test_it_asks_for_each_token_when_it_is_needed(self):
        self.expect_status(401, 403)
        self.start("--read-token-file", self.write_file("read", READ_TOKEN),
                   "--write-token-file", self.write_file("write", WRITE_TOKEN))
        self.ok(self.daemon.post("/v1/paris/points", PARIS,
                                 headers={"Authorization": f"Bearer {WRITE_TOKEN}"}))
        self.visit("at=48.86,2.29&k=1")
        self.browser.wait_for("#token-reason", "Enter its read token")
        self.press(Keys.ESCAPE)
        self.browser.wait_for("#locked", "this needs a token")
        self.browser.one("#retry").click()
        self.give_token("This daemon is locked", "wrong")
        self.give_token("refused that token", READ_TOKEN)
        self.wait_for_hits("Eiffel Tower")

        self.browser.refresh()
        self.wait_for_hits("Eiffel Tower")
        self.assertNotIn(READ_TOKEN, self.browser.current_url + self.browser.page_source)
        reply = self.run_in_shell(self.browser.text("#curl"), TOKEN=READ_TOKEN)
        self.assertEqual(json.loads(reply)["results"][0]["id"], "tower")

        self.drop("harbours.csv", HARBOURS)
        self.browser.one("#upload-start").click()
        self.give_token("this needs the write token", WRITE_TOKEN)
        self.browser.wait_for("#upload-status", "Added 2 points")
