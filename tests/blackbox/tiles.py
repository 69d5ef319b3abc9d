"""Reads vector tiles, and says by brute force what they should show. It shares no code with zgeo.

Places are (lon, lat) in degrees, and a tile is (z, x, y).
"""
import math
import struct
from typing import NamedTuple

from .brute_force import metres_between

EXTENT, BUFFER = 4096, 64
POINT, LINE, POLYGON = 1, 2, 3
EQUATOR_M = 2 * math.pi * 6371008.8


class Feature(NamedTuple):
    kind: int
    paths: list  # of (x, y); a ring's first point is not repeated
    attributes: dict


def each_varint(stream):
    number = shift = 0
    for byte in stream:
        number |= (byte & 127) << shift
        shift += 7
        if byte < 128:
            yield number
            number = shift = 0


def fields_of(message):
    """The values of a protobuf message, by field number."""
    found = {}
    stream = iter(message)
    varints = each_varint(stream)
    for key in varints:
        size = 8 if key & 7 == 1 else next(varints)
        value = size if key & 7 == 0 else bytes(next(stream) for _ in range(size))
        found.setdefault(key >> 3, []).append(value)
    return found


def signed(zigzag):
    return zigzag >> 1 ^ -(zigzag & 1)


def value_of(message):
    (number, (value,)), = fields_of(message).items()
    readers = {1: bytes.decode, 3: lambda raw: struct.unpack("<d", raw)[0], 6: signed, 7: bool}
    return readers[number](value)


def paths_of(kind, geometry):
    paths, x, y = [], 0, 0
    integers = each_varint(geometry)
    for command in integers:
        if command & 7 == 1:
            paths.append([])
        for _ in range(0 if command & 7 == 7 else command >> 3):
            step = signed(next(integers)), signed(next(integers))
            assert step != (0, 0) or command & 7 == 1, "the format forbids a step of no length"
            x, y = x + step[0], y + step[1]
            paths[-1].append((x, y))
    assert paths and all(len(path) >= kind for path in paths), paths
    return paths


def decode(body, name):
    layer, = map(fields_of, fields_of(body)[3])
    assert (layer[1], layer[5], layer[15]) == ([name.encode()], [EXTENT], [2])
    keys, values = [key.decode() for key in layer[3]], list(map(value_of, layer[4]))
    features = []
    for feature in map(fields_of, layer[2]):
        tags = list(each_varint(feature[2][0]))
        attributes = {keys[key]: values[value] for key, value in zip(tags[::2], tags[1::2])}
        assert 2 * len(attributes) == len(tags), "a key stands twice"
        features.append(Feature(feature[3][0], paths_of(feature[3][0], feature[4][0]), attributes))
    return features


def path_of(name, tile):
    return "/v1/{}/tiles/{}/{}/{}.mvt".format(name, *tile)


def fetch(daemon, name, tile, **parameters):
    reply = daemon.get(path_of(name, tile), **parameters)
    assert reply.status == (200 if reply.body else 204), reply.text
    return decode(reply.body, name) if reply.body else []


def project(tile, place):
    z, x, y = tile
    northing = math.asinh(math.tan(math.radians(max(-89.9, min(89.9, place[1])))))
    return (((place[0] + 180) / 360 * 2**z - x) * EXTENT,
            ((1 - northing / math.pi) / 2 * 2**z - y) * EXTENT)


def unproject(tile, point):
    z, x, y = tile
    northing = math.pi * (1 - 2 * (y + point[1] / EXTENT) / 2**z)
    return (x + point[0] / EXTENT) / 2**z * 360 - 180, math.degrees(math.atan(math.sinh(northing)))


def tile_of(z, place):
    return (z, *(max(0, min(2**z - 1, math.floor(coordinate / EXTENT)))
                 for coordinate in project((z, 0, 0), place)))


def edges_of(ring):
    return zip(ring, ring[1:] + ring[:1])


def encloses(ring, point):
    x, y = point
    return sum((a[1] > y) != (b[1] > y) and x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
               for a, b in edges_of(ring)) % 2 == 1


def twice_area(ring):
    return sum(a[0] * b[1] - a[1] * b[0] for a, b in edges_of(ring))


def polygons_of(feature):
    """By their winding, as the format has it."""
    polygons = []
    for ring in feature.paths:
        if twice_area(ring) > 0:
            polygons.append([])
        polygons[-1].append(ring)
    return polygons


def holds(polygons, point):
    return any(encloses(outer, point) and not any(encloses(hole, point) for hole in holes)
               for outer, *holes in polygons)


def least_along(a, b, distance_to, samples=24):
    """The least of a function over a straight edge: each dip among the samples is narrowed down."""
    def at(share):
        return distance_to((a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share))

    if a == b:
        return at(0)
    values = [at(step / samples) for step in range(samples + 1)]
    least = min(values)
    for step, value in enumerate(values):
        if value == min(values[max(0, step - 1):step + 2]):
            low, high = max(0, step - 1) / samples, min(samples, step + 1) / samples
            for _ in range(40):
                third = (high - low) / 3
                if at(low + third) < at(high - third):
                    high -= third
                else:
                    low += third
            least = min(least, at(low))
    return least


def units_to_edges(tile, point, edges):
    """On any copy of the world."""
    def distance_to(place):
        x, y = project(tile, place)
        return math.hypot(math.remainder(x - point[0], EXTENT * 2**tile[0]), y - point[1])

    return min(least_along(a, b, distance_to) for a, b in edges)


def metres_to_edges(place, edges):
    return min(least_along(a, b, lambda other: metres_between(*place[::-1], *other[::-1]))
               for a, b in edges)


def metres_a_unit(tile, place):
    return EQUATOR_M * math.cos(math.radians(place[1])) / 2**tile[0] / EXTENT


def random_centre(chance):
    """Often by a pole or by longitude 180."""
    return (chance.choice([chance.uniform(-180, 180), 180, -179.99, 0]),
            chance.choice([chance.uniform(-80, 80), chance.uniform(-60, 60), 84, -84.9, 0]))


def random_path(chance, centre, size, count):
    """Its vertices are in no order, so as a ring it crosses itself."""
    return [(round(centre[0] + chance.uniform(-size, size), 7),
             round(max(-90, min(90, centre[1] + chance.uniform(-size, size))), 7))
            for _ in range(count)]


def random_case(chance):
    """Untidy polygons with holes anywhere, and a tile that holds all or some of their border."""
    z = chance.randrange(21)
    size = min(80, 360 / 2**z * chance.choice([0.01, 0.2, 1, 30]))
    centre = random_centre(chance)
    polygons = [[random_path(chance, centre, size, chance.randint(3, 9))
                 for _ in range(chance.randint(1, 3))] for _ in range(chance.randint(1, 3))]
    lon, lat = polygons[0][0][0]
    return polygons, tile_of(z, (math.remainder(lon, 360), lat))


def multipolygon(polygons):
    return {"type": "MultiPolygon",
            "coordinates": [[ring + ring[:1] for ring in rings] for rings in polygons]}
