"""Vector tiles: zgeo's dearest and largest, and its low zooms beside PostGIS's ST_AsMVT."""
import http.client
import math
import statistics
from collections import Counter
from contextlib import ExitStack, closing
from typing import Callable, NamedTuple

from . import load, process, reads
from .data import PARCELS, PLAIN, RICH, Dataset, Point, World
from .joins import Contender, costs, dialogue, interleave
from .results import Figures, Line
from .settings import BenchError, progress
from .shapes import PARCEL_COUNT
from .shelf import Shelf
from .systems.postgis import Postgis
from .systems.shapes import ZgeoOfShapes, store_countries
from .systems.zgeo import COLLECTION, Zgeo
from .workloads import NEAREST

GROUP = "tiles"
BASELINE = "tiles-nearest"
POINT_KINDS = (PLAIN, RICH)
LOW_ZOOMS = range(4)
SHAPE_ZOOMS = range(17)
FULLEST_TILES = 64  # of each zoom
FINALISTS = 50
COMMON_FILTER = "kind=PPL"
REPEATS = 20  # of a tile in a round

# Points are projected beforehand, to whole numbers, so that a cell is a shift. Each gives way to
# its cluster, which spares PostGIS the single points that zgeo's tiles have too.
WORLD_BITS, EXTENT_BITS, BIN_BITS = 30, 12, 5
PLANS = {
    "a scan": "(x + 0) >> {bits} = {x} AND (y + 0) >> {bits} = {y}",
    "B-tree": "x BETWEEN {west} AND {east} AND y BETWEEN {north} AND {south}",
    "GiST": "point(x, y) <@ box(point({west}, {north}), point({east}, {south}))",
}
CLUSTERS = """
SELECT sum(point_count), length(ST_AsMVT(clusters, 'bench'))
FROM (SELECT count(*) AS point_count,
             ST_Point((sum(x) / count(*) - {west}) >> {unit_bits},
                      (sum(y) / count(*) - {north}) >> {unit_bits}) AS geom
      FROM points WHERE {condition} GROUP BY x >> {bin_bits}, y >> {bin_bits}) AS clusters;
"""


class Tile(NamedTuple):
    z: int
    x: int
    y: int

    def __str__(self) -> str:
        return f"{self.z}/{self.x}/{self.y}"

    def children(self) -> list["Tile"]:
        return [Tile(self.z + 1, 2 * self.x + east, 2 * self.y + south)
                for east in (0, 1) for south in (0, 1)]


WORLD = Tile(0, 0, 0)


class PostgisOfTiles(Postgis):
    name = "postgis-tiles"

    def probe(self) -> None:
        self.call("SELECT 1")

    def load_script(self) -> list[str]:
        last = 2**WORLD_BITS - 1
        x, y = (f"greatest(0, least({last}, floor({share} * {last + 1})))::int" for share in
                ("(lon + 180) / 360", "(1 - asinh(tan(radians(lat))) / pi()) / 2"))
        return ["CREATE TEMPORARY TABLE arrivals (id text, lat float8, lon float8)",
                "COPY arrivals FROM STDIN (FORMAT csv, HEADER)",
                f"CREATE TABLE points AS SELECT {x} AS x, {y} AS y FROM arrivals"
                " ORDER BY ST_Point(lon, lat, 4326)",
                "CREATE INDEX ON points (x, y)", "CREATE INDEX ON points USING gist (point(x, y))"]


class Client:
    """The tiles of a collection, on a connection that is kept while it is in use."""

    def __init__(self, stack: ExitStack, store: Zgeo, collection: str = COLLECTION,
                 query: str = "") -> None:
        self.store, self.collection, self.query = store, collection, query
        self.connection = stack.enter_context(
            closing(http.client.HTTPConnection(process.LOOPBACK, store.port)))

    def fetch(self, tile: Tile, coding: str = "identity") -> bytes:
        self.connection.request("GET", f"/v1/{self.collection}/tiles/{tile}.mvt{self.query}",
                                headers={"Accept-Encoding": coding})
        reply = self.connection.getresponse()
        body = reply.read()
        if reply.status // 100 != 2:
            raise BenchError(f"tile {tile} got {reply.status} {body!r}")
        return body

    def figures(self, tile: Tile, times: int = REPEATS, coding: str = "identity") -> Figures:
        self.connection.close()  # It may have idled for longer than the daemon waits.
        self.connection.connect()
        return per_tile(self.store.pid, times, lambda: len(self.fetch(tile, coding)))


def per_tile(pid: int, times: int, size_of: Callable[[], int]) -> Figures:
    sizes: list[int] = []
    figures = costs(pid, times, lambda: sizes.extend(size_of() for _ in range(times)))
    return {"cpu_us": figures["cpu_us"], "rate": figures["centres_rate"], "reply_bytes": sizes[0]}


def tile_of(z: int, point: Point) -> Tile:
    northing = math.asinh(math.tan(math.radians(point.lat))) / math.pi
    x, y = (int(max(0, min(2**z - 1, share * 2**z)))
            for share in ((point.lon + 180) / 360, (1 - northing) / 2))
    return Tile(z, x, y)


def fullest_tiles(world: World, z: int) -> list[Tile]:
    counts = Counter(tile_of(z, centre) for centre in world.land_centres)
    return [tile for tile, _ in counts.most_common(FULLEST_TILES)]


def tiles_down_to_single_points(client: Client) -> list[Tile]:
    """Each other tile holds only a part of the points that one of these has, all unclustered."""
    tiles = [WORLD]
    for tile in tiles:
        if b"point_count" in client.fetch(tile):
            tiles += tile.children()
    return tiles


def line_name(kind: str, which: str) -> str:
    return f"tiles-{kind}-{which}"


def contender(client: Client, kind: str, which: str, tile: Tile,
              coding: str = "identity") -> Contender:
    line = Line(line_name(kind, which), f"tile of {kind}: {which}", "zgeo", {}, str(tile))
    return Contender(line, lambda: client.figures(tile, coding=coding))


def surveyed(client: Client, kind: str, tiles: list[Tile]) -> list[Contender]:
    """One request is a noisy measure, so the dearest and the largest are timed again, in turns."""
    progress(f"surveying {len(tiles)} tiles of {kind}")
    once = {tile: client.figures(tile, 1) for tile in tiles}
    by_cost = sorted(tiles, key=lambda tile: once[tile]["cpu_us"])
    largest = max(tiles, key=lambda tile: once[tile]["reply_bytes"])
    finalists = [*by_cost[-FINALISTS:], largest]
    turns = [{tile: client.figures(tile, 1)["cpu_us"] for tile in finalists} for _ in range(9)]
    dearest = max(finalists, key=lambda tile: statistics.median(turn[tile] for turn in turns))
    return [contender(client, kind, "median", by_cost[len(tiles) // 2]),
            contender(client, kind, "dearest", dearest),
            contender(client, kind, "largest", largest),
            contender(client, kind, "largest, gzipped", largest, "gzip")]


def statement_for(tile: Tile, plan: str) -> str:
    bits = WORLD_BITS - tile.z
    values = {"x": tile.x, "y": tile.y, "bits": bits, "west": tile.x << bits,
              "north": tile.y << bits, "east": (tile.x + 1 << bits) - 1,
              "south": (tile.y + 1 << bits) - 1}
    return CLUSTERS.format(condition=PLANS[plan].format(**values), bin_bits=bits - BIN_BITS,
                           unit_bits=bits - EXTENT_BITS, **values)


def count_in(store: Zgeo, tile: Tile) -> int:
    west, east = (x / 2**tile.z * 360 - 180 for x in (tile.x, tile.x + 1))
    south, north = (math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * y / 2**tile.z))))
                    for y in (tile.y + 1, tile.y))
    return int(store.call(f"/v1/{COLLECTION}/count?bbox={west},{south},{east},{north}")["count"])


def postgis_contender(peer: Postgis, ask: Callable[[str], str], tile: Tile,
                      count: int) -> Contender:
    def size_of(plan: str, jit: str) -> int:
        found, size = ask(f"SET jit = {jit}; SET enable_sort = off; "
                          + statement_for(tile, plan)).split("|")
        if not math.isclose(int(found), count, rel_tol=1e-4):  # A bbox includes all its edges.
            raise BenchError(f"tile {tile} has {found} points for PostGIS, and {count} for zgeo")
        return int(size)

    def timed(plan: str, jit: str) -> Figures:
        return per_tile(peer.pid, 1, lambda: size_of(plan, jit))

    plan, jit = min(((plan, jit) for plan in PLANS for jit in ("off", "on")),
                    key=lambda choice: timed(*choice)["cpu_us"])
    return Contender(Line(line_name(PLAIN, f"zoom {tile.z}"), f"tile of {PLAIN}: zoom {tile.z}",
                          "postgis", {}, f"{plan}, jit {jit}; {count:,} points, as in zgeo"),
                     lambda: timed(plan, jit))


def low_zooms(stack: ExitStack, shelf: Shelf, client: Client) -> list[Contender]:
    tiles = [fullest_tiles(shelf.world, z)[0] for z in LOW_ZOOMS]
    contenders = [contender(client, PLAIN, f"zoom {tile.z}", tile) for tile in tiles]
    if "postgis" in shelf.systems:
        peer = stack.enter_context(shelf.all_points(PostgisOfTiles, PLAIN).serving())
        ask = stack.enter_context(dialogue(peer.psql()))
        progress("trying PostGIS's plans for a tile")
        contenders += [postgis_contender(peer, ask, tile, count_in(client.store, tile))
                       for tile in tiles]
    return contenders


def baseline(shelf: Shelf, store: Zgeo) -> Contender:
    job, _ = reads.cheapest_job(NEAREST, NEAREST.queries(shelf.world), store)
    return Contender(Line(BASELINE, NEAREST.title, "zgeo", {}),
                     lambda: load.run(job, shelf.settings.round_seconds))


def of_shapes(stack: ExitStack, shelf: Shelf) -> list[Contender]:
    tiles = [tile for z in SHAPE_ZOOMS for tile in fullest_tiles(shelf.world, z)]
    parcels = Dataset(shelf.world, PARCELS, min(PARCEL_COUNT, shelf.points))
    store = stack.enter_context(ZgeoOfShapes(shelf.settings, parcels).serving())
    store_countries(store)
    contenders = []
    for kind, collection in (PARCELS, COLLECTION), ("countries", "countries"):
        client = Client(stack, store, collection)
        contenders += [contender(client, kind, "zoom 0", WORLD),
                       *surveyed(client, kind, tiles)[:3]]
    return contenders


def promote_dearest(lines: list[Line], kind: str) -> None:
    """Many tiles cost nearly the same, so one that is timed for another reason may prove dearer."""
    ours = {line.workload: line for line in lines if line.system == "zgeo"}
    names = [line_name(kind, which)
             for which in ("dearest", "largest", *(f"zoom {z}" for z in LOW_ZOOMS))]
    timed = [ours[name] for name in names if name in ours]
    dearest = max(timed, key=lambda line: line.figures["cpu_us"])
    timed[0].figures, timed[0].note = dearest.figures, dearest.note


def measure(shelf: Shelf) -> list[Line]:
    with ExitStack() as stack:
        stores = {kind: stack.enter_context(shelf.all_points(Zgeo, kind).serving())
                  for kind in POINT_KINDS}
        contenders = [baseline(shelf, stores[PLAIN]),
                      *low_zooms(stack, shelf, Client(stack, stores[PLAIN]))]
        contenders += of_shapes(stack, shelf)
        for kind, store in stores.items():
            client = Client(stack, store)
            contenders += surveyed(client, kind, tiles_down_to_single_points(client))
        filtered = Client(stack, stores[RICH], query=f"?where={COMMON_FILTER}")
        contenders.append(contender(filtered, RICH, f"zoom 0 with {COMMON_FILTER}", WORLD))
        lines = interleave(contenders, shelf.settings.rounds)
    for kind in POINT_KINDS:
        promote_dearest(lines, kind)
    return lines
