"""What zgeo sets out to reach. A target compares one of its figures with another, or with none."""
import itertools
from enum import Enum
from typing import NamedTuple

from . import cold, fences, footprint, joins, routes, shapes, tiles, writes
from .data import PARCELS, PLAIN, RICH
from .filters import MIX, SMALL_MIX
from .mixed import MOVES_A_SECOND
from .scale import line_name
from .workloads import BESIDE_RECENT_ROWS, PIPELINED, QUIET

# Two timings or heap sizes that should be equal still differ by about this factor.
NOISE_ALLOWANCE = 1.25
HEAP_BOUND_MIB = 256


class Figure(NamedTuple):
    workload: str
    system: str = "zgeo"
    metric: str = "cpu_us"


class Rule(Enum):
    TIMES_LESS = "at least {} times less"
    AT_MOST_TIMES = "at most {} times"
    AT_LEAST_TIMES = "at least {} times"
    UNDER_PERCENT = "under {}%"
    AT_MOST = "at most {}"
    AT_LEAST = "at least {}"
    NONE = ""  # a ratio that is only reported
    REPORTED_LESS = " "  # likewise, as so many times less


class Target(NamedTuple):
    title: str
    ours: Figure
    rule: Rule
    bound: float = 0
    against: tuple[Figure, ...] = ()  # the least of these counts
    against_title: str = ""  # by default, the system's name


def less_than(title: str, ours: Figure, times: float, *systems: str) -> Target:
    peers = tuple(ours._replace(system=system) for system in systems)
    return Target(title, ours, Rule.TIMES_LESS, times, peers)


def beside(title: str, ours: Figure, rule: Rule, bound: float, workload: str,
           workload_title: str) -> Target:
    return Target(title, ours, rule, bound, (ours._replace(workload=workload),), workload_title)


def filter_targets(workload: str, title: str) -> list[Target]:
    return [beside(title, Figure(workload), Rule.AT_MOST_TIMES, 4, "rich-nearest", "no filter"),
            less_than(title, Figure(workload), 20, "postgis")]


def floor_targets(workload: str, title: str) -> list[Target]:
    """The ratios to the peers are only reported: they depend on the floor more than on zgeo."""
    ours = Figure(workload)
    return [Target(title, ours, Rule.AT_MOST_TIMES, 1.5, (ours._replace(system="floor"),)),
            *(Target(title, ours, Rule.REPORTED_LESS, 0, (ours._replace(system=peer),))
              for peer in ("redis-as-loaded", *PEERS))]


def mix_targets(metric: str, title: str, most_times: float) -> list[Target]:
    ours = Figure(MIX, metric=metric)
    return [Target(title, ours, Rule.AT_MOST_TIMES, most_times, (ours._replace(metric="plain_us"),),
                   "no filter"),
            beside(f"{title}, growth", ours, Rule.NONE, 0, SMALL_MIX, "a tenth of the points")]


PEERS = ("redis", "postgis")
IMPORT = Figure(PLAIN, metric="load_s")

READ_TARGETS = [
    *floor_targets("nearest", "nearest 10"),
    beside("nearest 10 over the globe", Figure("globe"), Rule.AT_MOST_TIMES, 3,
           "nearest", "on land"),
    *floor_targets("radius", "radius 3 km"),
    *(beside(workload.title, Figure(workload.name), Rule.AT_MOST_TIMES, 0.6, single.name,
             "one at a time") for single, workload in PIPELINED.items()),
    less_than("closest 100 within 40 km, better peer", Figure("closest"), 12, *PEERS),
    less_than("count within 40 km", Figure("count"), 60, "postgis"),
    less_than("count within 40 km, rich", Figure("rich-count"), 40, "postgis"),
    *filter_targets("word-1k", "word in 1 of 1,000"),
    *filter_targets("word-100k", "word in 1 of 100,000"),
    *filter_targets("value-1k", "value in 1 of 1,000"),
    *filter_targets("value-100k", "value in 1 of 100,000"),
    *mix_targets("median_us", "the median filter", 3),
    *mix_targets("worst_us", "the worst filter", 20),
    beside("no filter, growth", Figure(MIX, metric="plain_us"), Rule.NONE, 0, SMALL_MIX,
           "a tenth of the points"),
    less_than("the sampled filter on which PostGIS comes closest", Figure(f"{MIX}-closest"), 1,
              "postgis"),
    beside("page 100 by cursor", Figure("page-100"), Rule.AT_MOST_TIMES, 5, "page-1", "page 1"),
    beside("count over Europe", Figure("continent"), Rule.UNDER_PERCENT, 1,
           "continent-rows", "reading the rows"),
    beside("world grid at tier 6", Figure("grid"), Rule.UNDER_PERCENT, 1,
           "grid-rows", "reading the rows"),
    beside("p99 of reads beside adds", Figure("reads-beside-adds", metric="p99_us"),
           Rule.AT_MOST_TIMES, 3, "reads-alone", "reads alone"),
    less_than("import", IMPORT, 8, "redis"),
    less_than("import, better peer", IMPORT, 10, *PEERS),
    Target("size of a point", Figure(PLAIN, metric="point_bytes"), Rule.AT_MOST, 64),
    Target("size of a point with four properties", Figure(RICH, metric="point_bytes"),
           Rule.AT_MOST, 320),
    Target("restart to first answer", Figure(PLAIN, metric="restart_ms"), Rule.AT_MOST, 50),
]

JOIN = Figure(joins.NEAREST_ONE)
JOIN_TARGETS = [
    Target(joins.TITLE, JOIN, Rule.AT_MOST_TIMES, 1.5, (JOIN._replace(system="kd-tree"),)),
    Target(joins.TITLE, JOIN, Rule.NONE, 0, (Figure(joins.SORTED, "kd-tree"),),
           "cKDTree on sorted centres"),
    less_than(joins.TITLE, JOIN, 30, "postgis"),
    beside(f"{joins.TITLE} on two cores", Figure(joins.TWO_CORES, metric="centres_rate"),
           Rule.AT_LEAST_TIMES, 1.5, joins.NEAREST_ONE, "on one"),
]


def question_targets(question: shapes.Question) -> list[Target]:
    ours = Figure(question.name)
    if question.route == "nearest":
        return [less_than(question.title, ours, 5, "postgis")]
    return [Target(question.title, ours, Rule.AT_MOST_TIMES, 1.4, (ours._replace(system="floor"),)),
            Target(question.title, ours, Rule.REPORTED_LESS, 0, (ours._replace(system="postgis"),))]


SHAPE_TARGETS = [
    *(target for question in shapes.QUESTIONS for target in question_targets(question)),
    *(less_than(f"batch {question.title}", Figure(shapes.batch_name(question)), 10, "postgis")
      for question in shapes.BATCHED),
    less_than(shapes.COUNT_TITLE, Figure(shapes.COUNT), 5, "postgis"),
    less_than(routes.TITLE, Figure(routes.GROUP), 5, "postgis"),
    less_than("loading parcels", Figure(PARCELS, metric="load_s"), 1, "postgis"),
    *(beside(f"{question.title}, growth", Figure(question.name), Rule.NONE, 0,
             shapes.smaller_name(question.name), "a tenth of them") for question in shapes.GROWING),
]

TILE_TARGETS = [
    *(beside(f"the dearest tile of {kind} points", Figure(tiles.line_name(kind, "dearest")),
             Rule.AT_MOST_TIMES, 500, tiles.BASELINE, "nearest 10") for kind in tiles.POINT_KINDS),
    *(Target(f"the largest tile of {kind} points",
             Figure(tiles.line_name(kind, "largest"), metric="reply_bytes"), Rule.AT_MOST, 500_000)
      for kind in tiles.POINT_KINDS),
    *(less_than(f"the fullest tile of zoom {z}", Figure(tiles.line_name(PLAIN, f"zoom {z}")), 50,
                "postgis") for z in tiles.LOW_ZOOMS),
]


def fence_rate(title: str, workload: str, rule: Rule, bound: float, against: str = "unfenced",
               against_title: str = "no fence") -> Target:
    ours, theirs = (writes.line_name(name, writes.USUAL_CONNECTIONS)
                    for name in (workload, against))
    return beside(f"fleet moves, {title}", Figure(ours, metric="rate"), rule, bound, theirs,
                  against_title)


EVENT_DELAY = Figure("event-delay", metric="event_p99_us")
FENCE_TARGETS = [
    fence_rate("a fence on another collection", "fence-elsewhere", Rule.NONE, 0),
    fence_rate(f"{fences.ZONE_COUNT:,} zones", "fenced", Rule.AT_LEAST_TIMES, 0.7),
    fence_rate(f"{fences.MANY_ZONES:,} zones", "fenced-many", Rule.NONE, 0),
    fence_rate("zones and a filter", "fenced-speed", Rule.NONE, 0),
    fence_rate(f"{fences.STREAM_COUNT:,} streams", "fenced-streams", Rule.AT_LEAST_TIMES, 0.7,
               "fenced-speed", "no stream"),
    Target("heap with those streams", Figure("fenced-streams-heap", metric="heap_mib"),
           Rule.AT_MOST, HEAP_BOUND_MIB),
    Target("p99 from a move to its event", EVENT_DELAY, Rule.AT_MOST_TIMES, 2,
           (EVENT_DELAY._replace(metric="p99_us"),), "its reply"),
    Target("events delivered by a webhook", Figure("webhooks", metric="event_rate"), Rule.AT_LEAST,
           fences.HOOKED_EVENTS_A_SECOND),
    Target("the latest of them", Figure("webhooks", metric="late_ms"), Rule.AT_MOST, 1000),
    Target("events of a backlog", Figure("webhooks", metric="backlog_rate"), Rule.AT_LEAST,
           fences.HOOKED_EVENTS_A_SECOND),
    Target("heap while a zone gains a crowd", Figure("crowd", metric="heap_mib"), Rule.AT_MOST,
           HEAP_BOUND_MIB),
]

RATES = (  # workload, title, peer, its title, and the least ratio to it
    ("adds", "single adds", "redis", "Redis's GEOADD", 1),
    ("moves", "single moves without properties", "redis", "Redis's GEOADD", 1),
    ("fleet", "fleet moves", "redis-hashes", "Redis's GEOADD and HSET", 1),
    ("fleet", "fleet moves", "redis", "Redis's GEOADD alone", 0.8),
)


def rate_targets(connections: int) -> list[Target]:
    rule = Rule.AT_LEAST_TIMES if connections == writes.USUAL_CONNECTIONS else Rule.NONE
    return [Target(f"{title}, {writes.connections_title(connections)}", ours, rule, bound,
                   (ours._replace(system=peer),), peer_title)
            for workload, title, peer, peer_title, bound in RATES
            for ours in [Figure(writes.line_name(workload, connections), metric="rate")]]


def heap_targets(size: int) -> list[Target]:
    return [Target(f"heap at {size:,}, {title}",
                   Figure(footprint.line_name(f"heap-{name}", size), metric="heap_mib"),
                   Rule.AT_MOST, HEAP_BOUND_MIB)
            for name, title in footprint.BATCH_TITLES.items()]


def disk_targets(size: int) -> list[Target]:
    disk = Figure(footprint.line_name("disk", size), metric="disk_mb")
    title = f"at {size:,}, after many moves of every point"
    return [Target(f"heap {title}", disk._replace(metric="heap_mib"), Rule.AT_MOST, HEAP_BOUND_MIB),
            Target(f"disk {title}", disk, Rule.AT_MOST_TIMES, 1,
                   (disk._replace(metric="allowed_mb"),), "twice the import, and the log's cap")]


def against_release(title: str, ours: Figure, most_times: float) -> Target:
    return Target(title, ours, Rule.AT_MOST_TIMES, most_times, (ours._replace(system="release"),))


def cold_targets(kind: str) -> list[Target]:
    jobs = {name: Figure(cold.line_name(kind, name), metric="cold_s") for name in cold.JOBS}
    return [Target(f"cold, {kind}: the nearest search that reads most",
                   Figure(cold.line_name(kind, "nearest"), metric="most_kb"), Rule.AT_MOST, 64),
            *(against_release(f"cold, {kind}: {name}", ours, 1.05)._replace(
                rule=Rule.NONE if name == cold.WARM_UP else Rule.AT_MOST_TIMES)
              for name, ours in jobs.items())]


def comparison_targets(points: int) -> list[Target]:
    kill, upload = Figure("kill", metric="restart_ms"), Figure("upload", metric="p99_ms")
    return [
        *READ_TARGETS,
        *JOIN_TARGETS,
        *SHAPE_TARGETS,
        *FENCE_TARGETS,
        *TILE_TARGETS,
        *cold_targets(PLAIN),
        *cold_targets(RICH),
        *(target for count in writes.CONNECTIONS for target in rate_targets(count)),
        *(less_than(f"CPU a move in batches, {writes.connections_title(count)}",
                    Figure(writes.line_name("batches", count)), 15, "release")
          for count in writes.BATCH_CONNECTIONS),
        *(beside(f"{workload.title}, recent rows full", Figure(f"{workload.name}-full"),
                 Rule.AT_MOST_TIMES, 1.5, f"{workload.name}-quiet", "quiet")
          for workload in BESIDE_RECENT_ROWS),
        beside(f"p99 of nearest 10 beside {MOVES_A_SECOND:,} moves a second",
               Figure("fleet-beside", metric="p99_us"), Rule.AT_MOST_TIMES, 3, "fleet-alone",
               "quiet"),
        Target("moves achieved beside those reads", Figure("paced", metric="rate"), Rule.AT_LEAST,
               MOVES_A_SECOND * 0.99),
        *(against_release(workload.title, Figure(workload.name), 1.05) for workload in QUIET),
        against_release("restart after a clean stop", Figure("clean", metric="restart_ms"), 2),
        Target("restart after a kill with the fullest log", kill, Rule.UNDER_PERCENT, 100,
               (kill._replace(system="redis"),), "Redis from its snapshot"),
        *heap_targets(points),
        *disk_targets(min(points, footprint.DISK_POINTS_IN_COMPARISON)),
        Target("p99 of single moves beside an upload", upload, Rule.UNDER_PERCENT, 5,
               (upload._replace(metric="upload_ms"),), "the upload"),
    ]


GROWTH_BOUNDS = (
    ("nearest 10", "nearest", "cpu_us", 1.5),
    ("radius 3 km, per hit", "radius", "hit_cpu_us", 1),
    ("import, per point", "store", "point_load_us", 1.5),
    ("import, peak heap", "store", "load_heap_mb", NOISE_ALLOWANCE),
    ("restart", "store", "restart_ms", NOISE_ALLOWANCE),
)
AFTER_MOVES = (
    ("nearest 10", "nearest", "cpu_us"),
    ("radius 3 km", "radius", "cpu_us"),
    ("size of a point", "store", "point_bytes"),
)


def scale_targets(sizes: list[int]) -> list[Target]:
    """The bounds hold for the step to the largest size. A small store fits the CPU's cache and
    the import's buffer, so earlier steps are only reported."""
    growth = [
        beside(f"{title} at {large:,}", Figure(line_name(workload, large), metric=metric),
               Rule.AT_MOST_TIMES if large == sizes[-1] else Rule.NONE, bound,
               line_name(workload, small), f"at {small:,}")
        for small, large in itertools.pairwise(sizes)
        for title, workload, metric, bound in GROWTH_BOUNDS]
    moves = [
        beside(f"{title} at {size:,}, all moved",
               Figure(line_name(workload, size, is_moved=True), metric=metric), Rule.NONE, 0,
               line_name(workload, size), "as imported")
        for size in sizes for title, workload, metric in AFTER_MOVES]
    footprints = [target for size in sizes
                  for target in heap_targets(size) + disk_targets(size)]
    return growth + moves + footprints
