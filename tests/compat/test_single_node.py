"""A data directory of release 0.1, taken over in place."""
from tests.blackbox.support import TestCase, wait_until, zgeo
from tests.compat.support import RELEASE, answers, ask, contents, fill

POINT = {"lat": 1, "lon": 2}


class SingleNode(TestCase):
    def setUp(self):
        super().setUp()
        self.old = self.serve(binary=RELEASE)
        fill(self.old)
        self.contents = contents(self.old)

    def test_every_point_and_answer_is_as_it_was(self):
        expected = answers(self.old)
        self.old.stop()
        for start in "first", "second":
            with self.subTest(start):
                new = self.serve()
                self.assertEqual(contents(new), self.contents)
                self.assertEqual(answers(new), expected)
                new.stop()
                self.assert_store_is_sound()

    def test_words_are_found_as_in_a_store_that_this_version_made(self):
        self.old.stop()
        upgraded, fresh = self.serve(), self.serve(data=self.folder / "fresh")
        fill(fresh)
        for collection in "places", "narrow":
            for q in "millers lane", "miller", "muenster", "munster", "كرمان", "12", "10011":
                with self.subTest(collection=collection, q=q):
                    self.assertEqual(ask(upgraded, "count", {"q": q}, collection),
                                     ask(fresh, "count", {"q": q}, collection))

    def test_old_points_can_be_changed_and_removed_after_a_kill(self):
        self.old.kill()
        new = self.serve()
        fill(new)
        self.assertEqual(contents(new), self.contents)
        for point_id in "large", "long", "nested", "lasting", "p7":
            self.ok(new.request("DELETE", f"/v1/places/points/{point_id}"))
        self.assertEqual(ask(new, "count", {"q": "w8999"})["count"], 0)
        self.ok(new.post("/v1/dropped/points", POINT))
        self.assertEqual(ask(new, "count", {}, "dropped")["count"], 1)
        new.stop()
        self.assert_store_is_sound()

    def test_an_old_expiry_time_still_falls_due(self):
        self.ok(self.old.post("/v1/brief/points", [{**POINT, "ttl": 2}, {**POINT, "ttl": 9000}]))
        self.old.stop()
        new = self.serve()
        wait_until(lambda: ask(new, "count", {}, "brief")["count"] == 1, "the point to expire")
        live_count = 1 + sum(count for count, _, _ in self.contents.values())
        wait_until(lambda: f" {live_count} points" in zgeo("check", "--data", self.data).stdout,
                   "the point to be removed")

    def test_export_check_and_backup_leave_the_store_to_the_old_version(self):
        self.old.stop()
        self.assert_store_is_sound()
        self.assertEqual(zgeo("export", "--data", self.data, "places").stdout,
                         self.contents["places"][2])
        backup = self.folder / "backup"
        self.assertEqual(zgeo("backup", "--data", self.data, backup).returncode, 0)
        for directory in self.data, backup:
            self.assertEqual(contents(self.serve(binary=RELEASE, data=directory)), self.contents)

    def test_import_adds_to_the_old_store(self):
        self.old.stop()
        done = zgeo("import", "--data", self.data, "more", "-", stdin=b"id,lat,lon\na,1,2\n")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assert_store_is_sound()
        self.assertEqual(contents(self.serve()),
                         {**self.contents, "more": (1, None, '{"id":"a","lat":1,"lon":2}\n')})
