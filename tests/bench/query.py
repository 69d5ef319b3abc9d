"""Questions and answers in a form that belongs to no system."""
from enum import Enum
from typing import NamedTuple

from .data import Point


class Kind(Enum):
    NEAREST = "nearest"
    RADIUS = "radius"
    COUNT = "count"
    GRID = "grid"


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float


class Comparison(NamedTuple):
    field: str
    operator: str  # =, !=, <, <=, > or >=
    values: tuple[str | int, ...]  # several only for = and !=

    def __str__(self) -> str:
        return f"{self.field}{self.operator}{'|'.join(map(str, self.values))}"


class Filter(NamedTuple):
    """All of its conditions must hold."""
    words: tuple[str, ...] = ()  # a prefix ends in a star
    comparisons: tuple[Comparison, ...] = ()

    def __str__(self) -> str:
        words = [f"q={' '.join(self.words)}"] if self.words else []
        return " & ".join([*words, *map(str, self.comparisons)])


class Query(NamedTuple):
    kind: Kind
    centre: Point | None = None
    radius_m: float | None = None
    limit: int | None = None  # None for every match
    skipped: int = 0  # hits on earlier pages
    box: Box | None = None
    tier: int | None = None
    word: str | None = None
    population: int | None = None
    where: str | None = None  # a filter that only zgeo is asked
    filter: Filter | None = None  # of the filter mix
    forces_scan: bool = False  # asks zgeo to read the region's rows instead of its tier counts


class Hit(NamedTuple):
    id: str
    distance_m: float


class Answer(NamedTuple):
    hits: tuple[Hit, ...] = ()
    counts: tuple[int, ...] = ()  # one for a count; for a grid, those of its cells in rising order
    # What the system searched, where it has to stand in a radius for a true nearest.
    searched_radius_m: float | None = None
