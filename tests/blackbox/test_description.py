"""A collection's `kind`, `bbox` and `fields`."""
import random

from tests.blackbox.support import TestCase


def at(lat, lon, **properties):
    return {"id": f"{lat} {lon}", "lat": lat, "lon": lon, "properties": properties}


class Description(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def summary(self, name="c"):
        described = self.ok(self.daemon.get(f"/v1/{name}"))
        self.assertEqual(described["kind"], "points")
        return described["bbox"], described["fields"]

    def test_it_follows_every_kind_of_write_and_outlasts_a_crash(self):
        self.ok(self.daemon.request("PUT", "/v1/c"))
        self.assertEqual(self.summary(), (None, {}))
        self.ok(self.daemon.post("/v1/c/points", [
            at(1, 2, name="a", n=1, tags=[1], address={"zip": 1}), at(-3.5, 4, n="1", open=True)]))
        self.ok(self.daemon.post("/v1/c/points", at(0, 3, **{'é"': None, "": 0})))
        self.ok(self.daemon.request("PATCH", "/v1/c/points/1%202", {"lon": -7, "name": 5}))
        self.assertEqual(self.daemon.request("PATCH", "/v1/c/points", [
            {"id": "0 3", "lat": 80, "refused": 1}, {"id": "none"}]).status, 400)
        self.ok(self.daemon.post("/v1/c/points", at(80, 80, tried=1), dry_run=""))
        expected = [-7, -3.5, 4, 1], {
            "": ["number"], "address": ["object"], "n": ["string", "number"], "open": ["boolean"],
            "name": ["string", "number"], "tags": ["array"], 'é"': ["null"]}
        self.assertEqual(list(self.summary()[1]), sorted(expected[1]))
        for end in "kill", "stop":
            self.assertEqual(self.summary(), expected)
            getattr(self.daemon, end)()
            self.assert_store_is_sound()
            self.daemon = self.serve()
        self.ok(self.daemon.request("PUT", "/v1/c", {"indexed_fields": ["n"]}))
        self.assertEqual(self.summary(), expected)

    def test_it_starts_afresh_when_replaced_or_emptied(self):
        self.ok(self.daemon.post("/v1/c/points", [at(1, 2, old=1), at(50, 60)]))
        self.ok(self.daemon.post("/v1/c/points", at(5, 6, new=1), replace=""))
        self.assertEqual(self.summary(), ([6, 5, 6, 5], {"new": ["number"]}))
        self.ok(self.daemon.request("DELETE", "/v1/c/points/5%206"))
        self.assertEqual(self.summary(), (None, {}))
        self.ok(self.daemon.post("/v1/c/points", at(-1, -1)))
        self.assertEqual(self.summary(), ([-1, -1, -1, -1], {}))
        self.assert_store_is_sound()

    def test_the_box_crosses_longitude_180_where_that_suits_the_points(self):
        for name, (lons, west, east) in enumerate([
                ([177, 179.9, -179.8, -178], 177, -178), ([144.7, -170, -122, -66], 144.7, -66),
                ([20, 100, 180, -169], 20, -169), ([-9, 2, 30], -9, 30), ([180, -180], 180, -180),
                ([-179, -74, -3, 2, 139, 179.5], -179, 179.5), ([-74, -0.1, 139, 151], -74, 151),
                ([100, -100], 100, -100), ([0, -180], -180, 0)]):
            self.ok(self.daemon.post(f"/v1/{name}/points", [at(1, lon) for lon in lons]))
            bbox, _ = self.summary(name)
            self.assertEqual(bbox, [west, 1, east, 1])
            self.assertEqual(self.daemon.get(f"/v1/{name}/count", bbox=bbox).json["count"],
                             len(lons))

    def test_endless_keys_give_the_same_short_list_whether_staged_or_rebuilt(self):
        rng = random.Random(5)
        points = [{**at(rng.randrange(80), rng.randrange(170), zip=1, **{f"{key:020}": 1}),
                   "id": key} for key in rng.sample(range(10**9), 9000)]
        twice = [{**at(-80, -80, gone=1), "id": "x"}, {**at(1, 1), "id": "x"}]
        rebuilding = self.serve("--write-memory", "4M", data=self.folder / "other")
        for daemon in self.daemon, rebuilding:
            self.ok(daemon.post("/v1/c/points", at(85, 175, deleted="")))
            self.ok(daemon.post("/v1/c/points", at(2, 2)))
            self.ok(daemon.request("DELETE", "/v1/c/points/85%20175"))
            self.ok(daemon.post("/v1/c/points", twice + points))
            self.assert_store_is_sound(daemon.data)
        described = self.ok(self.daemon.get("/v1/c"))
        self.assertEqual(described, self.ok(rebuilding.get("/v1/c")))
        self.assertEqual(described["bbox"], [0, 0, 175, 85])
        self.assertTrue(described["has_more_fields"])
        self.assertLessEqual({"zip", "deleted"}, set(described["fields"]))
        self.assertIn(len(described["fields"]), range(700, 800))
        self.ok(self.daemon.request("PUT", "/v1/c", described))

    def test_what_cannot_be_set_is_refused(self):
        for body, phrase in ({"kind": "lines"}, '"points"'), ({"fields": ["a"]}, "indexed_fields"):
            self.assert_error(self.daemon.request("PUT", "/v1/c", body), 400, phrase)
