"""Points that move, fences and their events."""
from selenium.webdriver.common.keys import Keys

from tests.browser.support import PARIS, ZONES, PageTest, box

VIEW = "view=12/48.86/2.32"
AWAY, IN_WEST, ON_HILL = (48.835, 2.28), (48.875, 2.29), (48.8867, 2.3431)


class LiveTest(PageTest):
    def move(self, name, place, **options):
        self.ok(self.daemon.post("/v1/fleet/points",
                                 {"id": name, "lat": place[0], "lon": place[1]}, **options))

    def fence(self, name, headers=None, **members):
        self.ok(self.daemon.request("PUT", f"/v1/fleet/fences/{name}", members, headers))

    def wait_for_events(self, *events):
        """Newest first, each without its time."""
        self.until(lambda: [text[:-9] for text in self.browser.texts("#event-list li")]
                   == list(events), f"the events {events}")

    def shows_point(self, place):
        red, _, blue = self.colour_at("live-layer", *place)
        return (red > 200 and red > blue) or self.is_lit(*place)

    def test_live_follows_a_move_on_the_map_and_in_the_hits(self):
        self.show(f"{VIEW}&at=48.875,2.295&radius=2km", fleet=[{"id": "van", "lat": 1, "lon": 1}])
        self.assertFalse(self.browser.one("#live").is_selected())
        self.browser.one("#live").click()
        self.assertEqual(self.state["live"], ["1"])
        self.move("van", AWAY)
        self.until(lambda: self.shows_point(AWAY), "the van to appear")
        self.assertEqual(self.browser.text("#summary"), "No points match")

        self.move("van", IN_WEST)
        self.wait_for_hits("van")
        self.until(lambda: self.is_marked(*IN_WEST), "the van to arrive")
        self.assertFalse(self.shows_point(AWAY))
        self.assertEqual(self.browser.one("#status").get_attribute("aria-live"), "off")

    def test_fences_are_drawn_and_their_events_are_listed_and_flash(self):
        self.start(zones=ZONES)
        self.move("early", ON_HILL)
        self.fence("all", zones="zones")
        self.fence("round", lat=48.84, lon=2.39, radius=500)
        self.fence("box", bbox=[2.25, 48.86, 2.27, 48.88])
        self.fence("own", geometry=f"POLYGON({box(2.37, 48.875, 2.4, 48.89)})")
        self.visit(VIEW)
        self.wait_for_events("enter early hill (fence changed)")
        self.browser.settle()
        self.assertEqual(self.shade_at(*IN_WEST), "plain")
        self.assertEqual([self.shade_at(*place, "fence-layer") for place in
                          [(48.843, 2.39), (48.863, 2.26), (48.878, 2.375), AWAY]],
                         ["plain", "plain", "plain", None])

        name = "<b>van</b>"
        self.move(name, IN_WEST)
        self.until(self.has_green_pulse, "a green ring")
        self.move(name, (48.87, 2.26))
        self.wait_for_events(f"enter {name} box", f"exit {name} west", f"enter {name} west",
                             "enter early hill (fence changed)")

    def test_events_stay_in_sight_beside_hits_and_in_order_whatever_the_script(self):
        self.start(zones=[{**ZONES[0], "id": "מערב"}])
        self.ok(self.daemon.post("/v1/fleet/points", PARIS[2:]))
        self.move("רכב", IN_WEST)
        self.fence("all", zones="zones")
        self.browser.resize(1000, 600)
        self.visit(VIEW)
        self.browser.wait_for("#event-list li")
        self.browser.settle()
        self.click_at(*IN_WEST)
        self.browser.wait_for("#hits li")
        self.assertTrue(self.is_on_screen("#event-list li, #hits li:first-child"))
        self.assertEqual(self.browser.one("#event-list b").rect["x"],
                         self.browser.one("#event-list .what").rect["x"])

    def has_green_pulse(self):
        return self.browser.execute_script("""
            const [x, y] = arguments;
            const canvas = document.getElementById("live-layer");
            const box = canvas.getBoundingClientRect();
            const copy = new OffscreenCanvas(25, 1).getContext("2d");
            copy.drawImage(canvas, x - box.x, y - box.y, 25, 1, 0, 0, 25, 1);
            return copy.getImageData(0, 0, 25, 1).data
                .some((red, at, bytes) => at % 4 === 0 && bytes[at + 1] > red + 80);
            """, *self.pixel_of(*IN_WEST))

    def test_no_event_is_lost_or_repeated_over_a_pause_and_a_restart_with_a_token(self):
        self.expect_status(401)
        self.expected_complaints.append("net::ERR_")
        token = "write-0123456789abcdef"
        flags = ["--read-token-file", self.write_file("read", token[::-1]),
                 "--write-token-file", self.write_file("write", token)]
        headers = {"Authorization": f"Bearer {token}"}
        self.start(*flags)
        self.move("van", IN_WEST, headers=headers)
        self.fence("box", headers, bbox=[2.28, 48.85, 2.32, 48.88])
        self.visit(VIEW)
        self.browser.wait_for("#token-reason")
        self.fill("#token-text", token[::-1], Keys.ENTER)
        events = ["enter van box (fence changed)"]
        self.wait_for_events(*events)

        self.browser.one("#live").click()
        self.browser.wait_for("#events-off")
        self.move("van", AWAY, headers=headers)
        self.browser.one("#live").click()
        self.wait_for_events("exit van box", *events)

        self.daemon.kill()
        self.browser.wait_for("#events-state", "The daemon does not answer")
        self.click_at(*AWAY)
        self.browser.wait_for("#problem", "The daemon does not answer")
        self.start(*flags, "--listen", f"127.0.0.1:{self.daemon.port}")
        self.move("van", IN_WEST, headers=headers)
        self.wait_for_events("enter van box", "exit van box", *events)
        self.wait_for_hits("van")
        self.until(lambda: not self.browser.texts("#events-state, .problem"), "calm")

    def test_events_that_are_gone_are_reported_and_the_rest_follow(self):
        self.expect_status(404, 410)
        self.start()
        self.move("van", IN_WEST)
        self.fence("box", bbox=[2.28, 48.85, 2.32, 48.88])
        self.visit(VIEW)
        self.wait_for_events("enter van box (fence changed)")
        self.browser.one("#live").click()
        self.move("van", AWAY)
        self.ok(self.daemon.request("DELETE", "/v1/fleet"))
        self.move("bus", AWAY)
        self.fence("box", bbox=[2.28, 48.85, 2.32, 48.88])
        self.browser.one("#live").click()
        self.browser.wait_for("#events-state", "Some events were missed")
        self.move("bus", IN_WEST)
        self.browser.wait_for("#event-list li:first-child", "enter bus box")
