"""A node of release 0.1 beside a new one, when the log gets entries that 0.1 does not know."""
from tests.blackbox.support import wait_until, zgeo
from tests.cluster.support import SOMEWHERE, ClusterTest, at, metric, position_of
from tests.compat.support import RELEASE


class NewEntries(ClusterTest):
    def setUp(self):
        super().setUp()
        self.start_nats()
        self.new, self.old = self.join("new"), self.join("old", binary=RELEASE)

    def test_an_old_node_stops_at_a_new_entry_and_goes_on_once_upgraded(self):
        self.put(self.new, "a")
        last_known = self.put(self.new, "b")
        self.ok(self.new.request("DELETE", "/v1/c/points/a", None, {"If-Match": "*"}))
        self.ok(self.new.request("PATCH", "/v1/c/points/c", SOMEWHERE, upsert=""))
        reply = self.new.request("DELETE", "/v1/c/points", {"from": "c", "radius": 1})
        self.assert_stopped(self.old, f"entry {last_known + 1}", "newer zgeo")
        self.assertEqual(self.ids(self.old), ["a", "b"])
        self.old.stop()
        upgraded = self.join("old")
        self.assertEqual(self.ids(upgraded, position_of(reply)), ["c"])
        self.assert_identical(self.new, upgraded)

    def test_an_old_node_stops_at_a_fence_and_has_its_events_once_upgraded(self):
        last_known = self.put(self.new, "a")
        self.ok(self.new.request("PUT", "/v1/c/fences/f", {**SOMEWHERE, "radius": 5}))
        position = self.put(self.new, "b")
        self.assert_stopped(self.old, f"entry {last_known + 1}", "newer zgeo")
        self.old.stop()
        events = self.ok(self.join("old").get("/v1/c/events", headers=at(position)))["events"]
        self.assertEqual(events, self.ok(self.new.get("/v1/c/events"))["events"])
        self.assertEqual([event["id"] for event in events], ["a", "b"])

    def test_an_old_node_follows_the_sweeps_of_a_new_one(self):
        self.ok(self.new.post("/v1/c/points", [{**SOMEWHERE, "ttl": 0.1}] * 3000))
        wait_until(lambda: "ok: 0 points" in zgeo("check", "--data", self.new.data).stdout,
                   "the sweeps")
        self.ok(self.old.get("/v1/c", headers=at(metric(self.new, "zgeo_cluster_position"))))
        self.old.stop()
        self.assertIn("ok: 0 points", zgeo("check", "--data", self.old.data).stdout)
