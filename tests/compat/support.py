"""Release 0.1's binary, data of every kind that it stores, and questions about that data."""
import json
import os
import random
from pathlib import Path

from tests.blackbox.support import ROOT

RELEASE = Path(os.environ.get("RELEASE_BINARY", ROOT / "build" / "release-0.1" / "zgeo"))
assert RELEASE.exists(), f"{RELEASE} is missing: run make release-binary"

NAMES = ["Café Tour", "Old Mill", "Mill Lane Cafe", "São Paulo", "東京都庁", "Straße", "Łódź",
         "Miller's Lane", "Münster", "L'Aquila", "کرمان", "Route ۱۲"]
TRIANGLE = {"type": "Polygon", "coordinates": [[[0, 40], [20, 40], [10, 60], [0, 40]]]}
ACROSS_180 = {"type": "Polygon",
              "coordinates": [[[120, -60], [-120, -60], [-120, 60], [120, 60], [120, -60]]]}
CENTRE = {"lat": 48, "lon": 9}

PLACES = [
    ("nearest", CENTRE), ("nearest", {**CENTRE, "order": "desc"}), ("nearest", {"from": "p7"}),
    ("nearest", {"from": "p7", "bbox": "0,40,20,60"}), ("nearest", {"lat": 90, "lon": 0}),
    ("radius", {**CENTRE, "radius": "800km"}), ("radius", {"from": "p7", "radius": "9000km"}),
    ("radius", {**CENTRE, "radius": "900km", "min_radius": "100km", "order": "desc"}),
    ("within", {"bbox": "0,40,20,60"}), ("within", {"bbox": "100,-80,-100,80"}),
    ("within", {"bbox": "0,40,20,60", **CENTRE}), ("within", {"geometry": TRIANGLE}),
    ("within", {"geometry": ACROSS_180}), ("within", {"geometry": TRIANGLE, "from": "p7"}),
    ("points", {}), ("points", {"bbox": "0,40,20,60"}),
    ("grid", {"tier": 8}), ("grid", {"tier": 8, "projection": "sinusoidal"}),
    ("grid", {"tier": 10, "bbox": "0,40,20,60"}), ("grid", {"tier": 10, "geometry": TRIANGLE}),
]
# The right answers to these are the same under every version's word folding.
FILTERS = [{}, {"q": "cafe"}, {"q": "caf* tour"}, {"q": "京都"}, {"q": "Straße"}, {"q": "l'aquila"},
           {"q": "Münster"}, {"where": "kind=bar|shop"}, {"where": ["seats>=20", "open=true"]},
           {"q": "sao", "where": "address.zip!=00501"}]
SEARCHES = [(route, {**place, **filters}) for route, place in PLACES for filters in FILTERS]


def ask(daemon, route, parameters, collection="places", **more):
    """A geometry goes in the body, and anything else in the URL."""
    parameters = {**parameters, **more}
    path = f"/v1/{collection}/{route}"
    reply = (daemon.post(path, parameters) if "geometry" in parameters
             else daemon.get(path, **parameters))
    assert reply.status == 200, f"{route} {parameters}: {reply.text}"
    return reply.json


def rows_of(page):
    return page["cells" if "cells" in page else "results"]


def scattered_points(count):
    """Half of them in central Europe, where many share a position."""
    dice = random.Random(1)
    for number in range(count):
        lat, lon = ((dice.randrange(84, 112) / 2, dice.randrange(8, 32) / 2) if number % 2
                    else (dice.uniform(-90, 90), dice.uniform(-180, 180)))
        yield {"id": f"p{number}", "lat": lat, "lon": lon, "name": dice.choice(NAMES),
               "kind": dice.choice(["bar", "shop", "school"]), "seats": dice.randrange(60),
               "open": dice.random() < 0.5, "address": {"zip": dice.choice(["00501", 10011])}}


ODD_POINTS = [
    {"id": "north", "lat": 90, "lon": 17}, {"id": "south", "lat": -90, "lon": -180},
    {"id": "east", "lat": 0, "lon": 180}, {"id": "é/ 東", "lat": 1e-7, "lon": -1e-7},
    {"id": "i" * 255, "lat": 1, "lon": 1}, {"id": 7, "lat": 2, "lon": 2},
    {"id": "lasting", "lat": 3, "lon": 3, "expires_at": "2999-01-01T00:00:00Z"},
    {"id": "large", "lat": 4, "lon": 4, "text": " ".join(f"w{n}" for n in range(9000))},
    {"id": "long", "lat": 5, "lon": 5, "url": "x" * 700},
    {"id": "nested", "lat": 6, "lon": 6, "properties": {
        "tags": ["wifi", 2, None, {"deep": ["sea"]}], "none": None, "empty": {}, "lat": "north",
        "huge": 12345678901234567890123, "tiny": 1e-30, "control": "a\tb\"c\\d\x01"}},
]


def fill(daemon, count=2000):
    """Makes every kind of write that 0.1 has."""
    for method, path, body in [
            ("POST", "places/points", list(scattered_points(count))),
            ("POST", "places/points", ODD_POINTS),
            ("PATCH", "places/points/p1", {"lat": 47, "properties": {"seats": None, "new": "x"}}),
            ("PUT", "places/points/p2", {"lat": 48, "lon": 9, "name": "Replaced"}),
            ("DELETE", "places/points/p3", None),
            ("POST", "narrow/points", list(scattered_points(200))),
            ("PUT", "narrow", {"indexed_fields": ["name", "address.zip"]}),
            ("PUT", "unindexed", {"indexed_fields": []}),
            ("POST", "unindexed/points", list(scattered_points(20))),
            ("PUT", "empty", None),
            ("POST", "dropped/points", list(scattered_points(500))),
            ("DELETE", "dropped", None)]:
        reply = daemon.request(method, f"/v1/{path}", body)
        assert reply.status == 200, reply.text


def contents(daemon, headers=None):
    """Every collection, as far as 0.1 describes it, with its export."""
    listed = daemon.get("/v1", headers=headers).json["collections"]
    return {each["name"]: (each["count"], each["indexed_fields"],
                           daemon.get(f"/v1/{each['name']}/points", format="ndjson").text)
            for each in listed}


def answers(daemon):
    """What each index says."""
    found = {json.dumps(search): rows_of(ask(daemon, *search, limit=40)) for search in SEARCHES}
    for collection in "places", "narrow", "unindexed", "empty":
        for filters in [*FILTERS, {"q": "w8999"}, {"where": "url=" + "x" * 700}, {"q": "sea"},
                        {"where": "tags=wifi"}, {"where": "new=x"}, {"bbox": "-180,-90,10,50"}]:
            found[f"{collection} {filters}"] = ask(daemon, "count", filters, collection)["count"]
    return found
