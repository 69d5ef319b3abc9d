"""Stores written by each released format must open, whole, in this version."""
import gzip

from .support import ROOT, TestCase, zgeo

SAMPLES = ROOT / "tests" / "formats"


class Format1(TestCase):
    def setUp(self):
        super().setUp()
        self.data.mkdir()
        packed = (SAMPLES / "1" / "data.mdb.gz").read_bytes()
        (self.data / "data.mdb").write_bytes(gzip.decompress(packed))

    def test_it_is_sound_and_exports_what_it_held(self):
        self.assert_store_is_sound()
        self.assertEqual(zgeo("export", "--data", self.data, "places").stdout,
                         (SAMPLES / "1" / "places.ndjson").read_text(encoding="utf-8"))

    def test_every_table_answers_and_takes_writes(self):
        daemon = self.serve()
        for filters, ids in [({"q": "cafe tour"}, ["café"]), ({"q": "京都"}, ["tokyo"]),
                             ({"where": "seats=12"}, ["café"]),
                             ({"where": "at.zip=00501"}, ["tokyo"]),
                             ({"where": f"url={7:0200}"}, ["long"])]:
            self.assertEqual(daemon.get("/v1/places/nearest", lat=0, lon=0, **filters).ids, ids)
        self.assertEqual(self.ok(daemon.get("/v1/places/count", bbox="0,0,9,50")), {"count": 71})
        self.assertEqual(self.ok(daemon.get("/v1/narrow"))["indexed_fields"], ["name"])
        described = self.ok(daemon.get("/v1/places"))
        self.assertEqual(self.ok(daemon.get("/v1/places/count", bbox=described["bbox"]))["count"],
                         described["count"])
        self.assertEqual(described["fields"]["at"], ["object"])
        for point_id in ["caf%C3%A9", "p1", "lasting"]:
            self.ok(daemon.request("DELETE", f"/v1/places/points/{point_id}"))
        self.ok(daemon.post("/v1/new/points", {"lat": 1, "lon": 1}))
        self.assert_store_is_sound()
