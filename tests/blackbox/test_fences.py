"""What fences report, and how they are defined."""
import contextlib
import datetime
import resource
import time
from concurrent.futures import ThreadPoolExecutor

from tests.blackbox.fences import CIRCLE, INSIDE, OUTSIDE, TestCase, crowd, north_of_centre
from tests.blackbox.support import Client, wait_until, zgeo


def seconds_between(first, second):
    first, second = (datetime.datetime.fromisoformat(each["time"].replace("Z", "+00:00"))
                     for each in (first, second))
    return (second - first).total_seconds()


class CasesThatOthersGotWrong(TestCase):
    def test_a_zone_shrinks_past_a_point_and_grows_again(self):
        self.fence(zones="zones")
        self.move(north_of_centre(5000))
        for radius in 10000, 1000, 10000:
            self.put("zones/shapes/z", {**CIRCLE, "radius": radius})
        self.assertEqual(self.story(), ["enter zone_changed", "exit zone_changed",
                                        "enter zone_changed"])

    def test_a_zone_expires_with_a_point_inside(self):
        self.fence(zones="zones")
        self.move(INSIDE)
        self.put("zones/shapes/z", {**CIRCLE, "ttl": 0.1})
        self.assertEqual(self.story(2), ["enter zone_changed", "exit zone_changed"])

    def test_a_point_at_the_origin_expires_outside_many_zones(self):
        self.ok(self.daemon.post("/v1/zones/shapes", crowd(12000, radius=500)))
        self.fence(zones="zones")
        self.move({"lat": 0, "lon": 0}, ttl=0.05)
        wait_until(lambda: 'zgeo_points{collection="c"} 0' in self.daemon.get("/metrics").text,
                   "the sweep")
        self.assertEqual(self.events(), [])

    def test_six_positions_of_one_point_at_once(self):
        def send(place):
            with contextlib.closing(Client(self.daemon.port)) as client:
                self.ok(client.request("PUT", "/v1/c/points/v", place))

        self.fence(**CIRCLE)
        with ThreadPoolExecutor(6) as pool:
            for _ in range(20):
                list(pool.map(send, [INSIDE, OUTSIDE] * 3))
                types = [event["type"] for event in self.events()]
                self.assertEqual(types, (["enter", "exit"] * len(types))[:len(types)])
                is_inside = self.ok(self.daemon.get("/v1/c/points/v"))["lat"] == INSIDE["lat"]
                self.assertEqual(types[-1], "enter" if is_inside else "exit")

    def test_a_path_through_a_circle(self):
        self.fence(**CIRCLE, cross=True)
        self.fence("quiet", **CIRCLE)
        for degrees in 10, 0, 20, 30:
            self.move({"lat": degrees, "lon": degrees})
        self.assertEqual(self.story(fence="f"), ["enter moved", "exit moved", "cross moved"])
        self.assertEqual(self.story(fence="quiet"), ["enter moved", "exit moved"])

    def test_a_parked_point_jitters_across_the_border(self):
        self.fence(**CIRCLE, margin=30)
        for metres in [10005, 9995] * 10 + [10029]:
            self.move(north_of_centre(metres))
        self.assertEqual(self.story(), ["enter moved"])
        self.move(north_of_centre(10031))
        self.assertEqual(self.story(), ["enter moved", "exit moved"])

    def test_a_point_that_is_inside_gets_a_ttl(self):
        self.fence(**CIRCLE)
        self.move(INSIDE)
        self.ok(self.daemon.request("PATCH", "/v1/c/points/v", {"ttl": 3600}))
        self.assertEqual(self.story(), ["enter moved"])
        self.ok(self.daemon.request("PATCH", "/v1/c/points/v", {"ttl": 0.05}))
        self.assertEqual(self.story(2), ["enter moved", "exit expired"])


class Rules(TestCase):
    def test_an_event_has_the_point_as_it_was_written(self):
        self.put("zones/shapes/z%22%0A", CIRCLE)
        self.fence(zones="zones")
        self.move(INSIDE, "v%0A%22", note='a "b"\n')
        event, = self.events()
        self.assertAlmostEqual(datetime.datetime.fromisoformat(
            event.pop("time").replace("Z", "+00:00")).timestamp(), time.time(), delta=60)
        self.assertEqual(event, {"seq": 1, "type": "enter", "fence": "f", "zone": 'z"\n',
                                 "id": 'v\n"', **INSIDE, "reason": "moved",
                                 "properties": {"note": 'a "b"\n'}})

    def test_only_points_that_pass_the_filter_are_inside(self):
        self.fence(**CIRCLE, where=["speed>=5", "kind=bus"], q="harbour")
        self.move(INSIDE, speed=9, kind="bus", line="Airport")
        for change in {"line": "Harbour"}, {"speed": 6}, {"speed": 4}, {"speed": 5}:
            self.ok(self.daemon.request("PATCH", "/v1/c/points/v", change))
        self.delete("c/points/v")
        self.assertEqual(self.story(), ["enter updated", "exit updated", "enter updated",
                                        "exit deleted"])

    def test_a_fence_that_is_made_changed_and_removed(self):
        self.move(INSIDE)
        for members in CIRCLE, CIRCLE, {**CIRCLE, "radius": 5}, {**CIRCLE, **OUTSIDE}, CIRCLE:
            self.fence(**members)
        self.assertEqual(self.delete("c/fences/f"), {"deleted": 1, "name": "f"})
        self.move(OUTSIDE)
        self.assertEqual(self.story(), ["enter fence_changed", "exit fence_changed"] * 2)

    def test_a_hold_passes_over_short_visits_and_short_absences(self):
        self.fence(**CIRCLE, hold="1h")
        self.move(INSIDE)
        self.move(OUTSIDE)
        self.move(INSIDE)
        self.assertEqual(self.story(), [])
        self.fence(**CIRCLE, hold="50ms")
        self.assertEqual(self.story(1), ["enter moved"])
        self.fence(**CIRCLE, hold="1h")
        self.move(OUTSIDE)
        self.assertEqual(len(self.ok(self.daemon.get("/v1/c/fences/f/members"))["members"]), 1)
        self.move(INSIDE)
        self.assertEqual(self.story(), ["enter moved"])
        self.delete("c/points/v")
        self.assertEqual(self.story(), ["enter moved", "exit deleted"])

    def test_a_point_that_is_leaving_gets_its_exit_however_far_it_has_gone(self):
        for changes in [], [{"hold": 0}], [{"hold": "2h"}], [{"hold": 0}, {"margin": 5}]:
            self.fence(**CIRCLE)
            self.move(INSIDE)
            self.fence(**CIRCLE, hold="1h")
            self.move(OUTSIDE)
            for change in changes:
                self.fence(**CIRCLE, **change)
            self.delete("c/fences/f")
        self.assertEqual([event["type"] for event in self.events()], ["enter", "exit"] * 4)

    def test_a_batch_of_scattered_zones(self):
        """The second has more of them than a rescan keeps apart."""
        places = [{"id": f"p{n}", "lat": n * 37 % 170 - 85, "lon": n * 0.07 - 175}
                  for n in range(5000)]
        self.ok(self.daemon.post("/v1/c/points", places))
        self.fence(zones="zones")
        for chosen in places[::7], places:
            zones = [{**each, "radius": 9} for each in chosen]
            self.ok(self.daemon.post("/v1/zones/shapes", zones))
            self.assertEqual(sorted((event["zone"], event["id"]) for event in self.events()),
                             sorted((each["id"], each["id"]) for each in chosen))

    def test_timers_need_no_write_and_survive_a_kill(self):
        self.fence(**CIRCLE, hold=0.3, dwell=0.8)
        self.fence("plain", **CIRCLE)
        self.move(INSIDE)
        self.restart()
        self.assertEqual(self.story(2, fence="f"), ["enter moved", "dwell elapsed"])
        came, entered, dwelt = self.events()
        self.assertEqual([seconds_between(came, each) for each in (entered, dwelt)], [0.3, 0.8])
        self.move(north_of_centre(5))
        self.move(OUTSIDE)
        self.assertEqual(self.story(3, fence="f"), ["enter moved", "dwell elapsed", "exit moved"])

    def test_a_timer_that_is_overdue_fires_before_the_next_move(self):
        self.fence(**CIRCLE, dwell="1ms")
        for place in [INSIDE, OUTSIDE] * 5:
            self.move(place)
            time.sleep(0.003)
        self.assertEqual(self.story(), ["enter moved", "dwell elapsed", "exit moved"] * 5)

    def test_many_timers_at_once(self):
        self.fence(**CIRCLE, dwell="100ms")
        self.ok(self.daemon.post("/v1/c/points", crowd(5000, ttl=1)))
        self.story(15000)
        stories = {}
        for event in self.events():  # on a slow machine, the sweep overtakes some of the timers
            stories.setdefault(event["id"], []).append("{type} {reason}".format(**event))
        self.assertEqual(set(map(tuple, stories.values())),
                         {("enter moved", "dwell elapsed", "exit expired")})

    def test_zones_serve_several_collections_and_may_be_dropped(self):
        for name in "c", "d":
            self.put(f"{name}/fences/f", {"zones": "zones"})
            self.put(f"{name}/points/v", INSIDE)
        self.put("zones/shapes/z", CIRCLE)
        self.delete("zones")
        for name in "c", "d":
            events = self.ok(self.daemon.get(f"/v1/{name}/events"))["events"]
            self.assertEqual([event["type"] for event in events], ["enter", "exit"])

    def test_an_import_without_the_daemon_gives_events_too(self):
        self.fence(**CIRCLE)
        self.daemon.stop()
        for count in 3, 20000:
            file = self.write_file("a.csv", "id,lat,lon\n" + "".join(
                "{id},{lat},{lon}\n".format(**point) for point in crowd(count)))
            zgeo("import", "--data", self.data, "c", file).check_returncode()
        self.start()
        self.assertEqual(self.story(), ["enter moved"] * 20000)

    def test_a_backup_has_the_fences_the_members_and_the_events(self):
        self.fence(**CIRCLE)
        self.move(INSIDE)
        zgeo("backup", "--data", self.data, self.folder / "copy").check_returncode()
        self.daemon = self.serve(data=self.folder / "copy")
        self.move(OUTSIDE)
        self.assertEqual(self.story(), ["enter moved", "exit moved"])

    def assert_others_go_on(self, request, event_count):
        with ThreadPoolExecutor() as pool, contextlib.closing(Client(self.daemon.port)) as client:
            written = pool.submit(client.request, *request)
            seen = set()
            while not written.done():
                self.put("other/points/v", INSIDE)
                seen.add(self.ok(self.daemon.get("/v1/c/fences/f/members", limit=1))["seq"])
            self.ok(written.result())
        self.assertTrue(seen - {0, event_count}, seen)
        self.assertEqual(self.ok(self.daemon.get("/v1/c/events", id="none"))["last"], event_count)

    def test_reads_and_other_writes_go_on_while_a_zone_gains_a_crowd(self):
        self.fence(zones="zones")
        self.ok(self.daemon.post("/v1/c/points", crowd(100000)))
        self.assert_others_go_on(("PUT", "/v1/zones/shapes/z", CIRCLE), 100000)

    def test_the_same_while_a_small_batch_meets_many_fences(self):
        self.restart("--write-memory", "16MiB")
        for number in range(200):
            self.fence(f"f{number or ''}", **CIRCLE)
        self.assert_others_go_on(("POST", "/v1/c/points", crowd(2000)), 400000)

    def test_check_finds_a_point_that_is_not_where_its_fence_has_it(self):
        self.put("zones/shapes/z", CIRCLE)
        self.fence(zones="zones")
        self.move(INSIDE)
        self.daemon.stop()
        self.assert_store_is_sound()
        content = (self.data / "data.mdb").read_bytes()
        self.assertIn(b"\x01f\x01z", content)
        (self.data / "data.mdb").write_bytes(content.replace(b"\x01f\x01z", b"\x01f\x01y"))
        checked = zgeo("check", "--data", self.data)
        self.assertEqual(checked.returncode, 1)
        self.assertIn("is not in the zones that its fences have it in", checked.stderr)


class FullDisk(TestCase):
    """There is room for a write, but not for all of its events."""

    def setUp(self):
        super().setUp()
        self.ok(self.daemon.post("/v1/c/points", crowd(3000, filler="." * 1000)))

    def limit_files(self, size=resource.RLIM_INFINITY):
        resource.prlimit(self.daemon.process.pid, resource.RLIMIT_FSIZE,
                         (size, resource.RLIM_INFINITY))

    def stall(self, method, path, body=None):
        self.daemon.stop()  # which leaves an empty log
        self.start()
        self.move(OUTSIDE)
        self.limit_files(1500000)
        self.ok(self.daemon.request(method, path, body))
        self.assert_error(self.daemon.request("PUT", "/v1/c/points/v", INSIDE), 507)

    def test_the_rest_of_the_events_come_once_there_is_room(self):
        self.stall("PUT", "/v1/c/fences/f", CIRCLE)
        self.limit_files()
        self.assertEqual(self.story(3000, fields=""), ["enter fence_changed"] * 3000)

    def test_the_points_can_be_dropped_and_made_anew_while_a_zone_waits(self):
        self.fence(zones="zones")
        self.stall("PUT", "/v1/zones/shapes/z", CIRCLE)
        self.delete("c")
        self.limit_files()
        self.move(INSIDE)
        self.delete("zones/shapes/z")
        self.daemon.stop()
        self.assert_store_is_sound()

    def test_the_points_can_be_dropped_while_their_last_fence_goes(self):
        self.fence(**CIRCLE)
        self.stall("DELETE", "/v1/c/fences/f")
        self.delete("c")
        self.limit_files()
        self.daemon.stop()
        self.assert_store_is_sound()


class Definitions(TestCase):
    def test_a_description_can_be_put_back_as_it_is(self):
        triangle = {"type": "Polygon", "coordinates": [[[1, 1], [2, 1], [2, 2], [1, 1]]]}
        usual = {"margin": 0, "hold": 0, "dwell": 0, "cross": False}
        self.put("zones/shapes/a/b", CIRCLE)
        for members in [
                CIRCLE, {"bbox": [170, -5, -170, 5]}, {"geometry": triangle},
                {"geometry": {"type": "LineString", "coordinates": [[1, 1], [2, 2]]}, "radius": 50},
                {"shape": "zones/a/b"},
                {"zones": "zones", "where": ["a=1"], "q": ["x"], "q_fields": ["name"],
                 "margin": 2.5, "hold": 0.25, "dwell": 600, "cross": True}]:
            self.fence(**members)
            described = self.ok(self.daemon.get("/v1/c/fences/f"))
            self.assertEqual(described, {"name": "f", **usual, **members})
            self.put("c/fences/f", described)
            self.assertEqual(self.ok(self.daemon.get("/v1/c/fences/f")), described)

    def test_the_ways_to_give_a_region(self):
        square = {"type": "Polygon", "coordinates": [[[9, 9], [11, 9], [11, 11], [9, 11], [9, 9]]]}
        self.move(INSIDE)
        ways = [("", square), ("?dwell=5m", {"type": "Feature", "geometry": square}),
                ("", {"zones": CIRCLE}), ("", "lat=10&lon=10&radius=1km"),
                ("?lat=10&lon=10&radius=1mi&cross", None), ("?bbox=9,9,11,11", None),
                ("", {"geometry": "POLYGON ((9 9, 11 9, 10 11, 9 9))"})]
        for number, (query, body) in enumerate(ways):
            self.put(f"c/fences/f{number}{query}", body)
        self.assertEqual([event["zone"] for event in self.events()],
                         [f"f{number}" for number in range(len(ways))])
        listed = self.ok(self.daemon.get("/v1/c/fences"))["fences"]
        self.assertEqual([each["name"] for each in listed], [f"f{n}" for n in range(len(ways))])

    def test_mistakes_are_named_and_change_nothing(self):
        self.put("points/points/p", INSIDE)
        self.fence(**CIRCLE)
        for body, status, phrase in [
                ({}, 400, "a fence needs one of"), (INSIDE, 400, "radius"),
                ({**CIRCLE, "zones": "z"}, 400, "only one of"),
                ({**CIRCLE, "dwel": 5}, 400, "did you mean dwell"),
                ({**CIRCLE, "hold": "soon"}, 400, "hold must be"),
                ({**CIRCLE, "dwell": -1}, 400, "dwell must be"),
                ({**CIRCLE, "margin": -1}, 400, "margin"), ({**CIRCLE, "cross": 7}, 400, "cross"),
                ({**CIRCLE, "where": {"a": 1}}, 400, "where must be"),
                ({**CIRCLE, "where": "speed"}, 400, "speed"), ({"zones": ["a"]}, 400, "zones must"),
                ({"zones": "~fences"}, 400, "zones must"), ("[1]", 400, "one JSON object"),
                ({**CIRCLE, "q": "a", "q_fields": "a,,b"}, 400, "empty name"),
                ({"zones": "points"}, 409, "zones must be shapes"),
                ({"zones": "c"}, 409, "zones must be shapes")]:
            with self.subTest(body):
                reply = self.daemon.request("PUT", "/v1/c/fences/f", body)
                self.assert_error(reply, status, phrase)
        self.assertEqual(self.ok(self.daemon.get("/v1/c/fences/f"))["radius"], 10000)
        self.assert_error(self.daemon.request("PUT", "/v1/c/fences/a%20b", CIRCLE), 400, "fence")
        for method, path in ("GET", "g"), ("DELETE", "g"), ("GET", "g/members"):
            self.assert_error(self.daemon.request(method, f"/v1/c/fences/{path}"), 404, '"g"')
        for path in "fences", "events":
            self.assert_error(self.daemon.get(f"/v1/other/{path}"), 404, "other")

    def test_shapes_are_not_watched(self):
        self.put("zones/shapes/z", CIRCLE)
        self.assert_error(self.daemon.request("PUT", "/v1/zones/fences/f", CIRCLE), 409, "shapes")
        self.fence(**CIRCLE)
        self.assert_error(self.daemon.request("PUT", "/v1/c/shapes/z", CIRCLE), 409, "points")
        self.assert_error(self.daemon.request("PUT", "/v1/c", {"kind": "shapes"}), 409, "fence")

    def test_zones_that_do_not_exist_yet_get_a_warning(self):
        self.assertIn("no collection named zones", self.fence(zones="zones")["warnings"][0])
        self.put("zones/shapes/z", CIRCLE)
        self.assertNotIn("warnings", self.fence(zones="zones"))
        self.assertIn('"y"', self.fence(shape="zones/y")["warnings"][0])

    def test_the_limit_on_fences(self):
        for number in range(1000):
            self.fence(f"f{number}", **CIRCLE)
        self.fence("f0", **CIRCLE, dwell=3600)
        self.assert_error(self.daemon.request("PUT", "/v1/c/fences/more", CIRCLE), 413, "1000")
        self.move(INSIDE)
        self.assertEqual(len(self.events()), 1000)

    def test_a_drop_takes_the_fences_and_no_seq_comes_again(self):
        self.fence(**CIRCLE)
        self.move(INSIDE)
        self.delete("c")
        self.assertEqual(self.ok(self.daemon.get("/v1")), {"collections": []})
        self.move(INSIDE)
        self.assertEqual(self.ok(self.daemon.get("/v1/c/fences")), {"fences": []})
        self.fence(**CIRCLE)
        self.assert_error(self.daemon.get("/v1/c/events", after=1), 410, "drop")
        self.assertEqual([event["seq"] for event in self.events()], [3])
        self.daemon.stop()
        self.assert_store_is_sound()
