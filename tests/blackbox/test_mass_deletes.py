"""Queries step over the tombstones of deleted points, so many of them start a merge."""
from tests.blackbox.probes import POINT, metrics, places_csv
from tests.blackbox.support import TestCase, wait_until


class MassDeletes(TestCase):
    def test_they_are_merged_although_writes_go_on(self):
        daemon = self.serve()
        self.ok(daemon.post("/v1/places/points", places_csv(20000)))
        deleted = daemon.request("DELETE", "/v1/places/points", where="name!=place 7")
        self.assertEqual(self.ok(deleted), {"removed": 19800})

        def move_and_count_recent_rows():
            self.ok(daemon.request("PUT", "/v1/fleet/points/v1", POINT))
            return metrics(daemon)["zgeo_recent_rows"]

        wait_until(lambda: move_and_count_recent_rows() < 100, "a merge")
        self.assertEqual(self.ok(daemon.get("/v1/places/count")), {"count": 200})
