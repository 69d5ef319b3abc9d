"""Random writes to points, zones and fences, and by brute force who must then be inside."""
import json
import random

from tests.blackbox.brute_force import metres_between
from tests.blackbox.support import wait_until

POINTS = "/v1/fleet"
FENCE_NAMES = "a", "b", "c", "d"
KINDS = "bus", "van"


class Workload:
    """Requests that need no knowledge of the store, so some of them are a 404. It plays next to the
    antimeridian: points and circles lie on both sides, polygons on one."""

    def __init__(self, seed, has_timers=True, point_count=60):
        self.dice = random.Random(seed)
        self.has_timers = has_timers
        self.ids = [f"v{number}" for number in range(point_count)]

    def place(self):
        lon = self.dice.uniform(179.7, 180.1)
        return {"lat": round(self.dice.uniform(59.9, 60.1), 6),
                "lon": round(lon - 360 if lon > 180 else lon, 6)}

    def lifetime(self):
        is_short = self.has_timers and self.dice.random() < 0.15
        return {"ttl": self.dice.choice([0.01, 0.1, 0.3])} if is_short else {}

    def point(self):
        return {**self.place(), "kind": self.dice.choice(KINDS), **self.lifetime()}

    def circle(self):
        return {**self.place(), "radius": self.dice.randrange(2000, 9000)}

    def triangle(self):
        ring = [[round(self.dice.uniform(179.6, 180), 6), round(self.dice.uniform(59.8, 60.2), 6)]
                for _ in range(3)]
        return {"type": "Polygon", "coordinates": [ring + ring[:1]]}

    def zone(self, collection):
        is_circle = collection == "circles" or self.dice.random() < 0.5
        return {**(self.circle() if is_circle else {"geometry": self.triangle()}),
                **self.lifetime()}

    def fence(self):
        """Only circles get a margin, since the distance to one is easy to tell."""
        margin = {"margin": self.dice.choice([0, 1500])}
        fence = self.dice.choice([
            {"zones": "zones"}, {"zones": "zones"}, {"zones": "circles", **margin},
            {"shape": "circles/z1", **margin}, {**self.circle(), **margin},
            {"geometry": self.triangle()}, {"bbox": [179.9, 59.95, -179.95, 60.05]}])
        fence["cross"] = self.dice.random() < 0.3
        if self.dice.random() < 0.4:
            fence["where"] = f"kind={self.dice.choice(KINDS)}"
        if self.has_timers:
            fence.update(hold=self.dice.choice([0, 0, 0.05]), dwell=self.dice.choice([0, 0.1]))
        return fence

    def some_ids(self):
        return self.dice.choices(self.ids, k=self.dice.randrange(2, len(self.ids)))

    def change_of_points(self):
        dice, one = self.dice, f"{POINTS}/points/{self.dice.choice(self.ids)}"
        many = f"{POINTS}/points"
        return dice.choice([
            lambda: ("PUT", one, self.point()),
            lambda: ("PUT", one, self.point()),
            lambda: ("PATCH", one, self.place()),
            lambda: ("PATCH", one, {"kind": dice.choice(KINDS), **self.lifetime()}),
            lambda: ("DELETE", one, None),
            lambda: ("POST", many + dice.choice(["", "", "?replace"]),
                     [{"id": each, **self.point()} for each in self.some_ids()]),
            lambda: ("PATCH", f"{many}?upsert",
                     [{"id": each, **self.place()} for each in self.some_ids()]),
            lambda: ("DELETE", "{}?lat={lat}&lon={lon}&radius={radius}".format(
                many, **self.circle()), None),
            lambda: ("PUT", POINTS, {"indexed_fields": dice.choice([None, ["kind"]])}),
        ])()

    def change_of_zones(self):
        dice, name = self.dice, self.dice.choice(["zones", "circles"])
        one = f"/v1/{name}/shapes/z{dice.randrange(6)}"
        return dice.choice([
            *[lambda: ("PUT", one, self.zone(name))] * 4,
            lambda: ("PATCH", one, {"radius": dice.randrange(2000, 9000)}) if name == "circles"
            else ("PATCH", one, {"note": dice.random()}),
            lambda: ("DELETE", one, None),
            *[lambda: ("POST", f"/v1/{name}/shapes" + dice.choice(["", "?replace"]),
                       [{"id": f"z{each}", **self.zone(name)} for each in dice.sample(range(6), 4)])
              ] * 2,
            lambda: ("DELETE", f"/v1/{name}", None),
        ])()

    def change_of_fences(self):
        path = f"{POINTS}/fences/{self.dice.choice(FENCE_NAMES)}"
        return ("DELETE", path, None) if self.dice.random() < 0.2 else ("PUT", path, self.fence())

    def opening(self):
        return [("PUT", f"{POINTS}/fences/{name}", self.fence()) for name in FENCE_NAMES]

    def next(self):
        return self.dice.choices([self.change_of_points, self.change_of_zones,
                                  self.change_of_fences], [6, 3, 1])[0]()


def is_in_ring(ring, lat, lon):
    crossings = sum((lat_a > lat) != (lat_b > lat)
                    and lon < lon_a + (lat - lat_a) * (lon_b - lon_a) / (lat_b - lat_a)
                    for (lon_a, lat_a), (lon_b, lat_b) in zip(ring, ring[1:]))
    return crossings % 2 == 1


def holds(zone, point, margin):
    lat, lon = point["lat"], point["lon"]
    if "bbox" in zone and "geometry" not in zone:
        west, south, east, north = zone["bbox"]
        return south <= lat <= north and (lon >= west or lon <= east)
    geometry = zone.get("geometry") or {"type": "Point", "coordinates": [zone["lon"], zone["lat"]]}
    if geometry["type"] == "Polygon":
        return is_in_ring(geometry["coordinates"][0], lat, lon)
    centre_lon, centre_lat = geometry["coordinates"]
    return metres_between(lat, lon, centre_lat, centre_lon) <= zone["radius"] + margin


def rows(client, path):
    reply = client.get(path, format="ndjson")
    assert reply.status in (200, 404), reply.text
    return {row["id"]: row for row in map(json.loads, reply.text.splitlines())} \
        if reply.status == 200 else {}


class World:
    """The points, zones and fences that a daemon says it has."""

    def __init__(self, client):
        self.points = rows(client, f"{POINTS}/points")
        self.zones = {name: rows(client, f"/v1/{name}/shapes") for name in ("zones", "circles")}
        self.fences = {each["name"]: client.get(f"{POINTS}/fences/{each['name']}").json
                       for each in client.get(f"{POINTS}/fences").json.get("fences", [])}

    def zones_of(self, fence):
        if "zones" in fence:
            return self.zones[fence["zones"]]
        if "shape" in fence:
            collection, name = fence["shape"].split("/")
            return {each: zone for each, zone in self.zones[collection].items() if each == name}
        return {fence["name"]: fence}

    def inside(self, with_margins=False):
        """Triples of a fence, a zone and a point."""
        return {(name, zone_id, point_id)
                for name, fence in self.fences.items()
                for zone_id, zone in self.zones_of(fence).items()
                for point_id, point in self.points.items()
                if all(each == f"kind={point.get('properties', {}).get('kind')}"
                       for each in fence.get("where", []))
                and holds(zone, point, fence["margin"] if with_margins else 0)}


def triple_of(event):
    return event["fence"], event["zone"], event["id"]


class Replay:
    """A client that keeps who is inside from the events alone, and insists on their order."""

    def __init__(self):
        self.events, self.inside, self.has_dwelt = [], set(), set()

    def take(self, event):
        triple = triple_of(event)
        assert event["seq"] == len(self.events) + 1, f"{event} follows {self.events[-1:]}"
        assert (triple in self.inside) == (event["type"] in ("exit", "dwell")), \
            f"{event} follows {[each for each in self.events if triple_of(each) == triple][-3:]}"
        if event["type"] == "enter":
            self.inside.add(triple)
        elif event["type"] == "exit":
            self.inside.remove(triple)
            self.has_dwelt.discard(triple)
        elif event["type"] == "dwell":
            assert triple not in self.has_dwelt, f"{event} is the second of its stay"
            self.has_dwelt.add(triple)
        self.events.append(event)

    def read(self, client):
        """Takes the new events, and returns them."""
        count = len(self.events)
        while True:
            reply = client.get(f"{POINTS}/events", after=len(self.events), limit=5000)
            assert reply.status == 200, reply.text
            if not reply.json["events"]:
                return self.events[count:]
            for event in reply.json["events"]:
                self.take(event)

    def faults(self, client):
        """Where it differs from brute force or the members. A margin leaves either answer open."""
        self.read(client)
        world = World(client)
        members = {(name, each["zone"], each["id"]) for name in world.fences for each in
                   client.get(f"{POINTS}/fences/{name}/members", limit=100000).json["members"]}
        found = {"missing": world.inside() - self.inside,
                 "extra": self.inside - world.inside(with_margins=True),
                 "unlike the members": members ^ self.inside}
        return {name: sorted(triples)[:5] for name, triples in found.items() if triples}

    def wait_until_right(self, client):
        """Holds and sweeps take a moment."""
        try:
            wait_until(lambda: not self.faults(client), "the events to be right", 20)
        except AssertionError as failure:
            raise AssertionError(f"{failure}: {self.faults(client)}") from None


def send(client, request):
    method, path, body = request
    reply = client.request(method, path, body)
    assert reply.status in (200, 404), f"{request}: {reply.text}"
    return reply
