"""What a collection must hold, as a dict by id, and the answers that follow from it."""
import json
from typing import NamedTuple

from tests.blackbox.brute_force import closest_first

KINDS = ("bus", "tram", "taxi", "bike", "ferry")


class Point(NamedTuple):
    lat: float
    lon: float
    kind: str
    label: str  # seldom the same twice, so that the index keeps losing terms and gaining others

    @staticmethod
    def random(chance):
        return Point(round(chance.uniform(40, 60), 5), round(chance.uniform(-10, 30), 5),
                     chance.choice(KINDS), f"unit {chance.randrange(10**6)}")

    @staticmethod
    def of(hit):
        return Point(hit["lat"], hit["lon"], **hit["properties"])


def as_csv(points):
    rows = (f"{point_id},{point.lat:.5f},{point.lon:.5f},{point.kind},{point.label}\n"
            for point_id, point in points.items())
    return ("id,lat,lon,kind,label\n" + "".join(rows)).encode()


def as_ndjson(points, **more):
    return "".join(json.dumps({"id": point_id, **point._asdict(), **more}) + "\n"
                   for point_id, point in points.items()).encode()


def parse_export(ndjson):
    hits = json.loads("[" + ",".join(ndjson.splitlines()) + "]")
    points = {hit["id"]: Point.of(hit) for hit in hits}
    assert len(points) == len(hits), "an export holds a point twice"
    return points


def differences(found, *models):
    """The first few ids on which `found` agrees with none of the models, and what each says."""
    suspects = {point_id for point_id, _ in found.items() ^ models[0].items()}
    wrong = [point_id for point_id in suspects
             if found.get(point_id) not in [model.get(point_id) for model in models]]
    return {point_id: [points.get(point_id) for points in (found, *models)]
            for point_id in sorted(wrong)[:5]}


def in_box(points, west, south, east, north):
    return {point_id: point for point_id, point in points.items()
            if south <= point.lat <= north and west <= point.lon <= east}


def of_kind(points, kind):
    return {point_id: point for point_id, point in points.items() if point.kind == kind}


def ids_by_distance(points, lat, lon):
    return closest_first([{"id": point_id, "lat": point.lat, "lon": point.lon}
                          for point_id, point in points.items()], lat, lon)
