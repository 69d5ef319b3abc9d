"""Random writes of every kind to the collection c, and what each must do to it."""
import copy
import json
import random
import time
from urllib.parse import urlencode

POINTS = "/v1/c/points"


class Refused(Exception):
    pass


class Model:
    """`step` sends one write, checks its reply, and follows it."""

    def __init__(self, test, seed):
        self.test = test
        self.dice = random.Random(seed)
        self.points = {}
        self.has_time_field = False

    def step(self, client, more_headers=None):
        """Returns the reply."""
        make = self.dice.choice([self.upload, self.patch_many, self.patch_many, self.put_one,
                                 self.patch_one, self.delete_many, self.configure])
        (method, path, body, headers, parameters), apply = make()
        before = copy.deepcopy(self.points)
        reply = client.request(method, path, body, {**headers, **(more_headers or {})},
                               **parameters)
        request = f"{method} {path} {headers} {parameters}: {reply.text}"
        try:
            expected = apply()
        except Refused as refusal:
            self.points = before
            self.test.assertEqual(reply.status, refusal.args[0], request)
            return reply
        self.test.assertEqual(reply.status, 200, request)
        self.test.assertEqual({name: reply.json.get(name) for name in expected}, expected, request)
        if "dry_run" in parameters:
            self.points = before
        return reply

    def kill_during_a_write(self, daemon, restart):
        """The write must be there whole, or not at all. Returns the new daemon."""
        make = self.dice.choice([self.upload, self.patch_many, self.delete_many])
        (method, path, body, _, parameters), apply = make()
        parameters.pop("dry_run", None)
        daemon.connection.request(method, f"{path}?{urlencode(parameters)}", json.dumps(body))
        time.sleep(self.dice.uniform(0, 0.004))
        daemon.kill()
        daemon = restart()
        if self.read(daemon) != self.points:
            apply()
        return daemon

    def read(self, client, headers=None):
        return {point["id"]: {"id": point["id"], "lat": point["lat"], "lon": point["lon"],
                              **point.get("properties", {})}
                for point in self.test.ok(client.get(POINTS, headers=headers))["results"]}

    def check(self, client, headers=None):
        self.test.assertEqual(self.read(client, headers), self.points)
        found = client.get("/v1/c/count", where="kind=van", bbox="0,-90,180,90").json["count"]
        self.test.assertEqual(found, sum(point.get("kind") == "van" and point["lon"] >= 0
                                         for point in self.points.values()))

    def switches(self, **chances):
        return {name: "" for name, chance in chances.items() if self.dice.random() < chance}

    def some_id(self):
        return f"v{self.dice.randrange(200)}"

    def point(self):
        dice = self.dice
        return {"id": self.some_id(), "lat": dice.randrange(1, 9), "lon": dice.randrange(-9, 9),
                "kind": dice.choice(["van", "bike"]), "seen": dice.randrange(20)}

    def patch(self):
        point = {**self.point(), "note": self.dice.choice([None, "x", "y z"])}
        left_out = self.dice.choice([[], [], ["lat"], ["kind", "seen"], ["lat", "lon", "note"]])
        return {name: value for name, value in point.items() if name not in left_out}

    def several(self, make):
        return [make() for _ in range(self.dice.choice([1, 5, 20, 250]))]

    def store(self, points, tally):
        """`points` may be lazy: each is made after the one before it is stored."""
        for point in points:
            old = self.points.get(point["id"])
            if self.has_time_field and old and point.get("seen", 99) < old.get("seen", -1):
                tally["stale"] += 1
            else:
                tally["updated" if old else "added"] += 1
                self.points[point["id"]] = point
        return tally

    def tally(self):
        return {"added": 0, "updated": 0, "skipped": 0, "stale": 0 if self.has_time_field else None}

    def patch_all(self, patches, upserts, missing_status):
        """Without a status, a patch that finds no point is skipped."""
        tally = self.tally()

        def patched():
            for patch in patches:
                old = self.points.get(patch["id"])
                if old or (upserts and "lat" in patch):
                    merged = {**(old or {}), **patch}
                    yield {name: value for name, value in merged.items() if value is not None}
                elif missing_status:
                    raise Refused(missing_status)
                else:
                    tally["skipped"] += 1

        return self.store(patched(), tally)

    def upload(self):
        points, switches = self.several(self.point), self.switches(replace=0.2, dry_run=0.1)

        def apply():
            if "replace" not in switches:
                return self.store(points, self.tally())
            old, self.points = self.points, {}
            tally = self.store(points, self.tally())
            kept = len(old.keys() & self.points.keys())
            return {**tally, "added": tally["added"] - kept, "updated": tally["updated"] + kept,
                    "removed": len(old) - kept}

        return ("POST", POINTS, points, {}, switches), apply

    def patch_many(self):
        patches, switches = self.several(self.patch), self.switches(upsert=0.5, dry_run=0.1)
        skips = self.dice.random() < 0.7
        parameters = {**switches, "on_error": "skip" if skips else "fail"}
        return (("PATCH", POINTS, patches, {}, parameters),
                lambda: self.patch_all(patches, "upsert" in switches, None if skips else 400))

    def put_one(self):
        point, header = self.point(), self.dice.choice(["If-Match", "If-None-Match"])

        def apply():
            if (point["id"] in self.points) != (header == "If-Match"):
                raise Refused(412)
            return self.store([point], self.tally())

        return ("PUT", f"{POINTS}/{point['id']}", point, {header: "*"}, {}), apply

    def patch_one(self):
        patch, switches = self.patch(), self.switches(upsert=0.5)
        return (("PATCH", f"{POINTS}/{patch['id']}", patch, {}, switches),
                lambda: self.patch_all([patch], bool(switches), 400 if switches else 404))

    def delete_many(self):
        ids, west = self.several(self.some_id), self.dice.randrange(-9, 9)
        conditions = self.dice.sample([
            ("ids", ids, lambda point: point["id"] in ids),
            ("where", "seen>12", lambda point: point.get("seen", 0) > 12),
            ("q", "bike", lambda point: point.get("kind") == "bike"),
            ("bbox", [west, 0, west + 4, 9], lambda point: west <= point["lon"] <= west + 4),
        ], self.dice.choice([1, 2]))

        def apply():
            doomed = [point_id for point_id, point in self.points.items()
                      if all(holds(point) for _, _, holds in conditions)]
            for point_id in doomed:
                del self.points[point_id]
            return {"removed": len(doomed)}

        body = {name: value for name, value, _ in conditions}
        return ("DELETE", POINTS, body, {}, self.switches(dry_run=0.1)), apply

    def configure(self):
        time_field = self.dice.choice([None, "seen", "seen"])
        indexed = self.dice.choice([{}, {"indexed_fields": None}, {"indexed_fields": ["kind"]}])

        def apply():
            self.has_time_field = time_field is not None
            return {"count": len(self.points), "time_field": time_field}

        return ("PUT", "/v1/c", {"time_field": time_field, **indexed}, {}, {}), apply
