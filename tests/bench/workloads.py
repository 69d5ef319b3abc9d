"""The read workloads. A new one is a row in WORKLOADS, and its target a row in targets.py."""
import itertools
import random
from dataclasses import dataclass, replace
from typing import Callable

from . import terms
from .data import CENTRES_SEED, FLEET, PLAIN, RICH, World
from .query import Box, Kind, Query

Queries = Callable[[World], list[Query]]

EUROPE = Box(west=-10, south=36, east=40, north=70)
PAGE_SIZE = 10
PAGED_CENTRES = 10_000  # fewer than elsewhere, since each needs a cursor fetched beforehand


@dataclass(frozen=True)
class Workload:
    name: str
    title: str
    dataset: str
    queries: Queries
    timed: tuple[str, ...] = ("zgeo",)
    witnesses: tuple[str, ...] = ()  # systems that only confirm zgeo's answers
    checked_queries: int = 200
    connections: int | None = None  # None for each system's usual number
    depth: int = 1  # requests that a connection sends at once


def around(template: Query, centres: int | None = None) -> Queries:
    return lambda world: [template._replace(centre=centre)
                          for centre in world.land_centres[:centres]]


def nearest_anywhere(world: World) -> list[Query]:
    return [Query(Kind.NEAREST, centre, limit=10) for centre in world.globe_centres]


def nearest_with_word(one_in: int) -> Queries:
    def queries(world: World) -> list[Query]:
        words = itertools.cycle(terms.words_matching(world, one_in))
        return [Query(Kind.NEAREST, centre, limit=10, word=word)
                for centre, word in zip(world.land_centres, words)]
    return queries


def with_value(template: Query, one_in: int) -> Queries:
    def queries(world: World) -> list[Query]:
        values = itertools.cycle(terms.populations_matching(world, one_in))
        return [template._replace(centre=centre, population=value)
                for centre, value in zip(world.land_centres, values)]
    return queries


def page(number: int) -> Queries:
    skipped = (number - 1) * PAGE_SIZE
    return around(Query(Kind.NEAREST, limit=PAGE_SIZE, skipped=skipped), PAGED_CENTRES)


def continent(forces_scan: bool = False) -> Queries:
    """Each edge moves by up to a degree, so that no two requests read the same border."""
    def queries(_: World) -> list[Query]:
        chance = random.Random(CENTRES_SEED)
        boxes = (Box(*(round(edge + chance.uniform(-1, 1), 6) for edge in EUROPE))
                 for _ in range(10_000))
        return [Query(Kind.COUNT, box=box, forces_scan=forces_scan) for box in boxes]
    return queries


def world_grid(forces_scan: bool = False) -> Queries:
    return lambda _: [Query(Kind.GRID, tier=6, forces_scan=forces_scan)]


EVERYONE = ("zgeo", "redis", "redis-as-loaded", "postgis", "floor")
WITH_POSTGIS = ("zgeo", "postgis")
POSTGIS = ("postgis",)

TEN_NEAREST = Query(Kind.NEAREST, limit=10)
WITHIN_40_KM = Query(Kind.COUNT, radius_m=40_000)
NEAREST_10 = around(TEN_NEAREST)
COUNT_40_KM = around(WITHIN_40_KM)

NEAREST = Workload("nearest", "nearest 10", PLAIN, NEAREST_10, EVERYONE)
RADIUS = Workload("radius", "radius 3 km, sorted", PLAIN,
                  around(Query(Kind.RADIUS, radius_m=3000)), EVERYONE)

PIPELINED = {single: replace(single, name=f"pipelined-{single.name}", timed=("zgeo",),
                             title=f"{single.title}, pipelined 16 deep", depth=16)
             for single in (NEAREST, RADIUS)}

WORKLOADS = (
    NEAREST,
    Workload("globe", "nearest 10, centres even over the globe", PLAIN, nearest_anywhere,
             WITH_POSTGIS),
    RADIUS,
    *PIPELINED.values(),
    Workload("closest", "closest 100 within 40 km", PLAIN,
             around(Query(Kind.RADIUS, radius_m=40_000, limit=100)), EVERYONE),
    Workload("count", "count within 40 km", PLAIN, COUNT_40_KM, (*WITH_POSTGIS, "floor")),

    Workload("rich-nearest", "rich: nearest 10", RICH, NEAREST_10, (*WITH_POSTGIS, "floor")),
    Workload("word-1k", "rich: nearest 10, word in 1 of 1,000", RICH,
             nearest_with_word(1000), WITH_POSTGIS),
    # Each of PostGIS's plans is checked, and its ordered scan reads a million rows for one answer.
    Workload("word-100k", "rich: nearest 10, word in 1 of 100,000", RICH,
             nearest_with_word(100_000), WITH_POSTGIS, checked_queries=24),
    Workload("value-1k", "rich: nearest 10, value in 1 of 1,000", RICH,
             with_value(TEN_NEAREST, 1000), WITH_POSTGIS),
    Workload("value-100k", "rich: nearest 10, value in 1 of 100,000", RICH,
             with_value(TEN_NEAREST, 100_000), WITH_POSTGIS),
    Workload("page-1", "rich: page 1", RICH, page(1), witnesses=POSTGIS),
    Workload("page-100", "rich: page 100 by cursor", RICH, page(100), witnesses=POSTGIS),
    Workload("rich-count", "rich: count within 40 km", RICH, COUNT_40_KM, WITH_POSTGIS),
    Workload("continent", "rich: count over Europe", RICH, continent(),
             witnesses=POSTGIS, checked_queries=2),
    Workload("grid", "rich: world grid at tier 6", RICH, world_grid(), witnesses=POSTGIS),

    # The cost of reading the rows. On the plain points a filter finds no properties to parse, so
    # this is less than any real scan of the rich ones would cost, and flatters no ratio.
    Workload("continent-rows", "reading the rows of Europe", PLAIN, continent(forces_scan=True),
             connections=1),
    Workload("grid-rows", "reading the rows of the world", PLAIN, world_grid(forces_scan=True),
             connections=1),
)

QUIET = tuple(
    replace(workload, name=f"quiet-{workload.name}", title=f"quiet {workload.title}",
            timed=("zgeo", "release"), witnesses=())
    for workload in WORKLOADS
    if workload.name in ("nearest", "radius", "closest", "count", "rich-nearest", "word-1k",
                         "value-1k"))


def filtered(name: str, title: str, query: Query) -> list[Workload]:
    cases = ((RICH, "plain", "", around(query)),
             (RICH, "common", ", common filter", around(query._replace(where="kind=PPL"))),
             (RICH, "rare", ", rare filter", with_value(query, 100_000)),
             (FLEET, "plain", "", around(query)),
             (FLEET, "common", ", common filter", around(query._replace(where="status=busy"))),
             (FLEET, "rare", ", rare filter", around(query._replace(where="kind=crane"))))
    return [Workload(f"{kind}-{name}-{case}", f"{kind}: {title}{suffix}", kind, queries)
            for kind, case, suffix, queries in cases]


BESIDE_RECENT_ROWS = sorted(filtered("nearest", "nearest 10", TEN_NEAREST)
                            + filtered("count", "count within 40 km", WITHIN_40_KM),
                            key=lambda workload: workload.dataset != RICH)
