"""The tables, indexes and statements that serve PostGIS best.

Points are `geography`, measured on the sphere, under a GiST index. They are inserted in spatial
order, after which a search reads a tenth of the pages that it would in the file's order. There is
no index on the id, which spares PostGIS time and space that the other systems spend.
"""
from ..data import PLAIN, RICH
from ..query import Kind, Query
from .server import Plan

EXTENSIONS = ("postgis", "btree_gist", "unaccent", "pg_prewarm")

CSV_COLUMNS = {
    PLAIN: "id text, lat float8, lon float8",
    RICH: "id text, lat float8, lon float8, name text, kind text, country text, population int",
}
PROPERTIES = {PLAIN: "", RICH: ", name, kind, country, population"}
# Without the translation, PostgreSQL's parser would keep "a/b" and "a.b" as single words.
WORDS = {
    PLAIN: "",
    RICH: ", strip(to_tsvector('simple',"
          " translate(unaccent(concat_ws(' ', name, kind, country)), './-', '   '))) AS words",
}
INDEXES = {
    PLAIN: ("gist (position)",),
    # The cast and the condition only steer the planner, so that each plan gets the index it names.
    RICH: ("gist (position)", "gin (words)", "btree ((population::bigint))",
           "gist (population, position) WHERE population IS NOT NULL"),
}

CENTRE = "$1::geography"  # parsed once, where ST_Point($1, $2) would run for every row
DISTANCE = f"position <-> {CENTRE}"
# No index can give the order of this expression, so the matches are fetched and then sorted.
DISTANCE_TO_SORT = f"({DISTANCE}) + 0"
LAT, LON = "ST_Y(position::geometry)", "ST_X(position::geometry)"
NO_SORTING = (("PGOPTIONS", "-c enable_sort=off"),)


def load_script(kind: str) -> list[str]:
    """Commands for psql, with the CSV file on its standard input."""
    return [
        f"CREATE TEMPORARY TABLE arrivals ({CSV_COLUMNS[kind]})",
        "COPY arrivals FROM STDIN (FORMAT csv, HEADER)",
        f"CREATE TABLE points AS SELECT id, ST_Point(lon, lat, 4326)::geography AS position"
        f"{PROPERTIES[kind]}{WORDS[kind]} FROM arrivals ORDER BY position",
        *(f"CREATE INDEX ON points USING {index}" for index in INDEXES[kind]),
    ]


def parameters(query: Query) -> list[str]:
    """The values that change within a workload. The others are part of its statement."""
    if not query.centre:
        return [f"{edge:.6f}" for edge in query.box or ()]
    terms = [term for term in (query.word, query.population) if term is not None]
    return [f"POINT({query.centre.lon:.6f} {query.centre.lat:.6f})", *map(str, terms)]


def circle(query: Query) -> str:
    return f"ST_DWithin(position, {CENTRE}, {query.radius_m}, false)"


def listing(kind: str, query: Query, distance: str, condition: str = "true") -> str:
    return (f"SELECT id, {distance} AS distance, position{PROPERTIES[kind]} FROM points"
            f" WHERE {condition} ORDER BY distance"
            f" LIMIT {query.limit or 'ALL'} OFFSET {query.skipped}")


def nearest_plans(kind: str, query: Query) -> list[Plan]:
    if query.word:
        # A GiST index on (words, position) is too lossy: it proved five times slower.
        has_word = "words @@ $2::tsquery"
        return [Plan("GIN, then sort", listing(kind, query, DISTANCE_TO_SORT, has_word)),
                Plan("GiST, in order, filtered", listing(kind, query, DISTANCE, has_word),
                     NO_SORTING)]
    if query.population is not None:
        return [Plan("btree, then sort",
                     listing(kind, query, DISTANCE_TO_SORT, "population::bigint = $2::bigint")),
                Plan("btree_gist, in order",
                     listing(kind, query, DISTANCE, "population = $2::int"), NO_SORTING)]
    return [Plan("GiST, in order", listing(kind, query, DISTANCE))]


def radius_plans(kind: str, query: Query) -> list[Plan]:
    plans = [Plan("ST_DWithin, then sort", listing(kind, query, DISTANCE_TO_SORT, circle(query))),
             Plan("ST_DWithin, in order", listing(kind, query, DISTANCE, circle(query)),
                  NO_SORTING)]
    if query.limit:
        plans.append(Plan("nearest, then cut",
                          f"SELECT * FROM ({listing(kind, query, DISTANCE)}) AS nearest"
                          f" WHERE distance <= {query.radius_m}"))
    return plans


def count_plans(query: Query) -> list[Plan]:
    count = "SELECT count(*) FROM points WHERE"
    if query.box:
        return [Plan("scan", f"{count} {LON} BETWEEN $1 AND $3 AND {LAT} BETWEEN $2 AND $4")]
    return [Plan("ST_DWithin", f"{count} {circle(query)}"),
            Plan("box, then distance",
                 f"{count} position && _ST_Expand({CENTRE}, {query.radius_m})"
                 f" AND {DISTANCE} <= {query.radius_m}")]


def grid_plans(query: Query) -> list[Plan]:
    assert query.tier
    cells = 1 << query.tier
    return [Plan("scan", f"SELECT count(*) FROM points GROUP BY floor({LON} / {360 / cells}),"
                         f" floor({LAT} / {180 / cells}) ORDER BY 1")]


def plans(kind: str, query: Query) -> list[Plan]:
    match query.kind:
        case Kind.NEAREST:
            return nearest_plans(kind, query)
        case Kind.RADIUS:
            return radius_plans(kind, query)
        case Kind.COUNT:
            return count_plans(query)
        case Kind.GRID:
            return grid_plans(query)
