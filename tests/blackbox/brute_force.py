"""Distances for checking the daemon's answers, by a formula of its own."""
import math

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
