"""A client that is paging goes on through an upgrade, and between old and new nodes."""
import re
import shutil

from tests.blackbox.support import TestCase
from tests.compat.support import RELEASE, SEARCHES, ask, fill, rows_of


class Cursors(TestCase):
    def setUp(self):
        super().setUp()
        self.old = self.serve(binary=RELEASE)
        fill(self.old)

    def upgrade(self):
        """Leaves self.old running on a copy of the directory."""
        self.old.stop()
        shutil.copytree(self.data, self.folder / "copy")
        self.old = self.serve(binary=RELEASE, data=self.folder / "copy")
        return self.serve()

    def test_every_paged_search_goes_on_from_a_cursor_of_the_other_version(self):
        cursors = [ask(self.old, *search, limit=3)["next"] for search in SEARCHES]
        new = self.upgrade()
        for search, cursor in zip(SEARCHES, cursors):
            with self.subTest(search):
                self.assertIsNotNone(cursor)
                expected = rows_of(ask(self.old, *search, limit=30))
                second = ask(new, *search, limit=2, cursor=cursor)
                self.assertEqual(rows_of(second), expected[3:5])
                # During a rolling upgrade, a load balancer may send the next page to an old node.
                for daemon in new, self.old:
                    third = ask(daemon, *search, limit=25, cursor=second["next"])
                    self.assertEqual(rows_of(third), expected[5:])

    def test_a_cursor_keeps_the_centre_of_a_point_that_has_moved_since(self):
        search = "nearest", {"from": "p7"}
        expected = rows_of(ask(self.old, *search, limit=10))
        cursor = ask(self.old, *search, limit=5)["next"]
        new = self.upgrade()
        self.ok(new.request("PATCH", "/v1/places/points/p7", {"lat": -40, "lon": -100}))
        self.assertEqual(rows_of(ask(new, *search, limit=5, cursor=cursor)), expected[5:])

    def test_link_headers_lead_on_through_collections_and_csv_pages(self):
        def link_of(path):
            return re.fullmatch('<([^>]*)>; rel="next"', self.old.get(path).headers["Link"])[1]

        collections = link_of("/v1?limit=2")
        table = link_of("/v1/places/nearest?lat=1&lon=2&k=4&offset=3&q=cafe&format=csv&fields=name")
        new = self.upgrade()
        self.assertEqual([each["name"] for each in self.ok(new.get(collections))["collections"]],
                         ["places", "unindexed"])
        self.assertEqual(new.get(table).text, self.old.get(table).text)
        self.assertEqual(len(new.get(table).text.splitlines()), 5)
