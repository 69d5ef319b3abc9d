"""Slips in lists of ids, and groups that a limit leaves out."""
from tests.blackbox.support import TestCase


class IdLists(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()
        self.ok(self.daemon.post("/v1/c/points", [
            {"id": name, "lat": 1, "lon": 1} for name in (7.0, 2988507, "a,b")]))

    def test_a_number_is_the_id_that_an_upload_makes_of_it(self):
        self.assertEqual(self.ok(self.daemon.post("/v1/c/count", {"ids": [7.0]}))["count"], 1)
        for name in "ids", "exclude_ids":
            for wrong in 7.5, 1e20, True:
                self.assert_error(self.daemon.post("/v1/c/count", {name: wrong}), 400, name,
                                  "an integer")
        self.ok(self.daemon.request("DELETE", "/v1/c/points", {"exclude_ids": [2988507.0]}))
        self.assertEqual(self.daemon.get("/v1/c/points").ids, ["2988507"])

    def test_from_takes_a_number_as_it_is_written(self):
        self.ok(self.daemon.post("/v1/c/points", {"id": "7.5", "lat": 1, "lon": 1}))
        self.assertEqual(self.daemon.post("/v1/c/nearest", {"from": 7.5, "k": 1}).ids, ["2988507"])
        self.assert_error(self.daemon.post("/v1/c/nearest", {"from": 7.0}), 404, "7.0")

    def test_a_comma_gets_a_warning_wherever_it_stands(self):
        for ids in ["7", "1,2"], ["1,2", "7"], ["1,2"]:
            warning, = self.ok(self.daemon.get("/v1/c/count", ids=ids))["warnings"]
            self.assertIn("ids=1,2 is one id", warning)
        self.assertEqual(self.ok(self.daemon.get("/v1/c/count", ids="a,b")), {"count": 1})


class GroupLimits(TestCase):
    def test_groups_that_are_left_out_are_owned_up_to(self):
        daemon = self.serve()
        self.ok(daemon.request("PUT", "/v1/c", {"indexed_fields": []}))
        self.ok(daemon.post("/v1/c/points", [
            {"lat": 1, "lon": 1, "few": n, "many": list(range(n, 100002, 3))} for n in range(3)]))
        self.assertIs(self.ok(daemon.get("/v1/c/count", by="few", limit=2))["truncated"], True)
        self.assertNotIn("truncated", self.ok(daemon.get("/v1/c/count", by="few", limit=3)))
        for limit, advice in ({}, "give limit"), ({"limit": 100000}, "limit goes no higher"):
            reply = self.ok(daemon.get("/v1/c/count", by="many", **limit))
            self.assertIs(reply["truncated"], True)
            self.assertIn(advice, reply["warnings"][0])
