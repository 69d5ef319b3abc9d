"""Stores written by each released format must open, whole, in this version."""
import gzip
import json

from .support import ROOT, TestCase, zgeo

SAMPLES = ROOT / "tests" / "formats"


class Format1(TestCase):
    sample = SAMPLES / "1"

    def setUp(self):
        super().setUp()
        self.data.mkdir()
        for packed in self.sample.glob("*.gz"):
            (self.data / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))

    def exported(self, name):
        return (self.sample / f"{name}.ndjson").read_text(encoding="utf-8")

    def test_it_is_sound_and_exports_what_it_held(self):
        self.assert_store_is_sound()
        self.assertEqual(zgeo("export", "--data", self.data, "places").stdout,
                         self.exported("places"))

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


class Format2(Format1):
    """It was killed, so its last writes are in the log."""

    sample = SAMPLES / "2"

    def test_its_shapes_answer(self):
        self.assertEqual(zgeo("check", "--data", self.data).stdout,
                         "ok: 78 points and 3 shapes in 4 collections\n")
        daemon = self.serve()
        self.assertEqual(daemon.get("/v1/zones/shapes", format="ndjson").text,
                         self.exported("zones"))
        self.assertEqual(daemon.get("/v1/zones/containing", lat=-17, lon=180).ids, ["fiji"])

    def test_its_fences_go_on(self):
        daemon = self.serve("--event-retention-time", "0")
        self.assertEqual(self.ok(daemon.request("PATCH", "/v1/fleet/points/a",
                                                {"lat": 0, "seen": 4}))["stale"], 1)
        self.ok(daemon.request("DELETE", "/v1/zones"))
        lines = daemon.get("/v1/fleet/events", type="enter,cross,exit",
                           format="ndjson").text.splitlines(keepends=True)
        self.assertEqual("".join(lines[:-2]), self.exported("fleet"))
        self.assertEqual(sorted((event["type"], event["id"]) for event in map(json.loads, lines)),
                         [("cross", "b"), ("enter", "a"), ("enter", "c"), ("exit", "a"),
                          ("exit", "c")])
        self.assertEqual(self.ok(daemon.get("/v1/fleet/fences/hooked"))["webhook"],
                         {"url": "http://127.0.0.1:9/"})
