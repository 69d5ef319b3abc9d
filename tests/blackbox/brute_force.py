"""Distances, orders and groups for checking the daemon's answers, by formulas of its own."""
import json
import math
import re
from collections import Counter
from fractions import Fraction

EARTH_RADIUS_M = 6371008.8


def _vector(lat, lon):
    lat, lon = math.radians(lat), math.radians(lon)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


def metres_between(lat_a, lon_a, lat_b, lon_b):
    a, b = _vector(lat_a, lon_a), _vector(lat_b, lon_b)
    across = math.hypot(*(x + y for x, y in zip(a, b)))
    return 2 * EARTH_RADIUS_M * math.atan2(math.dist(a, b), across)


def closest_first(points, lat, lon, radius_m=math.inf):
    """The ids of those points, given as dicts, that lie within the radius."""
    ranked = sorted((metres_between(lat, lon, point["lat"], point["lon"]), point["id"].encode())
                    for point in points)
    return [point_id.decode() for metres, point_id in ranked if metres <= radius_m]


def values_of(value, field):
    """The numbers, strings and booleans under a dotted name, through any arrays."""
    if isinstance(value, list):
        return [each for item in value for each in values_of(item, field)]
    if not isinstance(value, dict):
        return [value] if field is None and value is not None else []
    return [each for key, inner in value.items()
            if field is not None and (field + ".").startswith(key + ".")
            for each in values_of(inner, None if key == field else field[len(key) + 1:])]


def value_key(value):
    """Orders numbers, then strings, booleans and None. Equal keys are one value."""
    if value is None or isinstance(value, bool):
        return (3, 0) if value is None else (2, value)
    if isinstance(value, str):
        return 1, json.dumps(value, ensure_ascii=False)[1:-1].encode()
    return 0, Fraction(str(value))


def sorted_by(points, sort):
    """A stable sort, as the parameter `sort` asks for it."""
    def key_of(value):
        is_number = isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d+)?", value)
        kind, key = value_key(Fraction(value) if is_number else value)
        key = key[:1024] if isinstance(key, bytes) else key
        return -kind if is_descending else kind, key

    def first_key(point):
        keys = map(key_of, values_of(point["properties"], sort.lstrip("-")) or [None])
        return max(keys) if is_descending else min(keys)

    is_descending = sort.startswith("-")
    return sorted(points, key=first_key, reverse=is_descending)


def groups_by(points, field):
    """Pairs of a value's key and its number of points, largest first."""
    counts = Counter(key for point in points for key in
                     set(map(value_key, values_of(point["properties"], field) or [None])))
    return sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))
