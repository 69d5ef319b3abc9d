"""The benchmark's data: real places, each moved by a random offset.

The points are as uneven as the inhabited world, and the same count and seed give the same file.
"""
import csv
import io
import itertools
import math
import random
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Iterator, NamedTuple

from .settings import progress

SPREAD_DEGREES = 0.03  # standard deviation, about 3.3 km
CENTRE_COUNT = 100_000
POINTS_SEED, CENTRES_SEED, FLEET_SEED, PARCELS_SEED = 1, 2, 3, 5
PARCEL_CORNERS, PARCEL_DEGREES = 8, 0.001  # about 100 m from the middle to a corner, at most

PLAIN = "plain"  # id, lat, lon
RICH = "rich"  # the same points, with their place's name, kind, country and population
FLEET = "fleet"  # the same points as vehicles, with a ttl, status, kind, speed and heading
PARCELS = "parcels"  # a small polygon round each of the same points
HEADERS = {PARCELS: "id,wkt", PLAIN: "id,lat,lon", RICH: "id,lat,lon,name,kind,country,population",
           FLEET: "id,lat,lon,ttl,status,kind,speed,heading"}

FLEET_SIZE = 100_000
FLEET_TTL_S = 3600
STATUS_SHARES = {"busy": 600, "free": 300, "parked": 100}
KIND_SHARES = {"car": 600, "van": 250, "bike": 100, "truck": 49, "crane": 1}


class Pattern(Enum):
    """How writes pick their points. tools/traffic.h says more."""
    MOVE = "move"
    ADD = "add"
    SCATTER = "scatter"


class Point(NamedTuple):
    lat: float
    lon: float


class Place(NamedTuple):
    lat: float
    lon: float
    name: str
    kind: str
    country: str
    population: int


@contextmanager
def whole_or_absent(path: Path) -> Iterator[Path]:
    """Gives a name to write to, so that an interrupted run leaves no half file in the cache."""
    partial = path.with_name(path.name + ".part")
    try:
        yield partial
        partial.rename(path)
    finally:
        partial.unlink(missing_ok=True)


def csv_cells(*values: str | int) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(values)
    return text.getvalue()


def rounded(lat: float, lon: float) -> Point:
    """Every system stores or takes six decimals, so all are asked the very same question."""
    return Point(round(lat, 6), round(lon, 6))


class World:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @cached_property
    def places(self) -> list[Place]:
        with (self.folder / "cities500.txt").open(encoding="utf-8") as source:
            rows = (line.split("\t") for line in source)
            return [Place(float(row[4]), float(row[5]), row[1], row[7], row[8], int(row[14]))
                    for row in rows]

    def scatter(self, seed: int) -> Iterator[tuple[float, float, Place]]:
        """An endless run of latitudes and longitudes, each with the place it came from."""
        places, chance = self.places, random.Random(seed)
        while True:
            place = chance.choice(places)
            lon = place.lon + chance.gauss(0, SPREAD_DEGREES) / math.cos(math.radians(place.lat))
            lat = place.lat + chance.gauss(0, SPREAD_DEGREES)
            yield lat, (lon + 180) % 360 - 180, place

    def points(self, seed: int) -> Iterator[Point]:
        return (rounded(lat, lon) for lat, lon, _ in self.scatter(seed))

    def plain_rows(self, count: int, seed: int) -> Iterator[str]:
        for number, (lat, lon, _) in zip(range(count), self.scatter(seed)):
            yield f"p{number},{lat:.6f},{lon:.6f}\n"

    def rich_rows(self, count: int, seed: int) -> Iterator[str]:
        cells = {place: csv_cells(*place[2:]) for place in self.places}
        for number, (lat, lon, place) in zip(range(count), self.scatter(seed)):
            yield f"p{number},{lat:.6f},{lon:.6f},{cells[place]}\n"

    def fleet_rows(self, count: int, seed: int) -> Iterator[str]:
        chance = random.Random(FLEET_SEED)
        for row in self.plain_rows(count, seed):
            status, kind = (chance.choices(list(shares), list(shares.values()))[0]
                            for shares in (STATUS_SHARES, KIND_SHARES))
            yield (f"{row.rstrip()},{FLEET_TTL_S},{status},{kind},{chance.randrange(130)},"
                   f"{chance.randrange(360)}\n")

    def parcel_rows(self, count: int, seed: int) -> Iterator[str]:
        chance = random.Random(PARCELS_SEED)
        angles = [2 * math.pi * at / PARCEL_CORNERS for at in range(PARCEL_CORNERS)]
        for number, (lat, lon, _) in zip(range(count), self.scatter(seed)):
            lon = max(-179.99, min(lon, 179.99))  # PostGIS's plane ends at 180.
            corners = [f"{lon + reach * math.cos(angle):.6f} {lat + reach * math.sin(angle):.6f}"
                       for angle in angles
                       for reach in [PARCEL_DEGREES * chance.uniform(0.5, 1)]]
            yield f'p{number},"POLYGON(({",".join(corners)},{corners[0]}))"\n'

    @cached_property
    def land_centres(self) -> list[Point]:
        return list(itertools.islice(self.points(CENTRES_SEED), CENTRE_COUNT))

    @cached_property
    def globe_centres(self) -> list[Point]:
        """Even by area, so mostly at sea."""
        chance = random.Random(CENTRES_SEED)
        return [rounded(math.degrees(math.asin(chance.uniform(-1, 1))), chance.uniform(-180, 180))
                for _ in range(CENTRE_COUNT)]


@dataclass(frozen=True)
class Dataset:
    world: World
    kind: str
    count: int

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.count}"

    def csv_file(self) -> Path:
        path = self.world.folder / f"{self.name}.csv"
        if not path.exists():
            progress(f"writing {path.name}")
            rows = {PLAIN: self.world.plain_rows, RICH: self.world.rich_rows,
                    FLEET: self.world.fleet_rows, PARCELS: self.world.parcel_rows}[self.kind]
            with whole_or_absent(path) as partial, partial.open("w", encoding="utf-8") as file:
                file.write(HEADERS[self.kind] + "\n")
                file.writelines(rows(self.count, POINTS_SEED))
        return path
