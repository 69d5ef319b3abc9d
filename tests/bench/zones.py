"""Zones for the fences: near the same places as the points, half circles and half polygons."""
import math
import random
from pathlib import Path
from typing import Iterator

from .data import World, whole_or_absent
from .settings import progress

SEED = 7
RADIUS_M, CORNERS = 2000, 12
METRES_A_DEGREE = 111_195


def polygon(lat: float, lon: float, chance: random.Random) -> str:
    """Its corners are 1.5 to 2.5 km from the middle."""
    corners = []
    for corner in range(CORNERS):
        reach = RADIUS_M / METRES_A_DEGREE * chance.uniform(0.75, 1.25)
        angle = 2 * math.pi * corner / CORNERS
        east = lon + reach * math.cos(angle) / math.cos(math.radians(lat))
        corners.append(f"[{max(-180, min(east, 180)):.6f},{lat + reach * math.sin(angle):.6f}]")
    return '{"type":"Polygon","coordinates":[[' + ",".join(corners + corners[:1]) + "]]}"


def lines(world: World, count: int) -> Iterator[str]:
    chance = random.Random(SEED)
    for number, (lat, lon, _) in zip(range(count), world.scatter(SEED)):
        members = (f'"geometry":{polygon(lat, lon, chance)}' if number % 2 else
                   f'"lat":{lat:.6f},"lon":{lon:.6f},"radius":{RADIUS_M}')
        yield f'{{"id":"z{number}",{members}}}\n'


def file_of(world: World, count: int) -> Path:
    path = world.folder / f"zones-{count}.ndjson"
    if not path.exists():
        progress(f"writing {path.name}")
        with whole_or_absent(path) as partial, partial.open("w", encoding="utf-8") as file:
            file.writelines(lines(world, count))
    return path
