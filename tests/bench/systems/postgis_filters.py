"""PostGIS for the filter mix, with every index that could serve one of its filters.

The other workloads keep the smaller store, so that these indexes do not count against PostGIS's
size and load time. It gets no index made for a single filter, since nobody knows those beforehand.
"""
import csv
import io
from pathlib import Path

from .. import terms
from ..data import RICH
from ..query import Comparison, Filter, Query
from .postgis import Postgis
from .postgis_sql import CSV_COLUMNS, DISTANCE, DISTANCE_TO_SORT, NO_SORTING, PROPERTIES, listing
from .server import Plan

BTREES = ("name", "population", "kind, country, population", "country, population",
          "kind, population")
# Each leads a GiST index that ends with the position.
GIST_COLUMNS = (("name",), ("population",), ("kind",), ("country",), ("kind", "country"))
NO_SCANNING = (("PGOPTIONS", "-c enable_seqscan=off"),)


def steering(columns: tuple[str, ...]) -> str:
    """True of every row. Only a statement that holds it may use the index that is limited to it,
    and that index spares it the test."""
    return f"id <> 'by {' and '.join(columns)}'"


def literal(value: str | int) -> str:
    return str(value) if isinstance(value, int) else "'" + value.replace("'", "''") + "'"


def comparison_sql(comparison: Comparison) -> str:
    field, operator, values = comparison
    listed = ", ".join(map(literal, values))
    if operator == "!=":
        return f"({field} NOT IN ({listed}) OR {field} IS NULL)"
    return f"{field} IN ({listed})" if operator == "=" else f"{field} {operator} {listed}"


def filter_sql(wanted: Filter) -> str:
    """With literals, so that the planner knows how many rows to expect."""
    words = " & ".join(word.replace("*", ":*") for word in wanted.words)
    conditions = [f"words @@ {literal(words)}::tsquery"] if words else []
    return " AND ".join([*conditions, *map(comparison_sql, wanted.comparisons)])


class PostgisForFilters(Postgis):
    name = "postgis-filters"

    def buffer_bytes_a_point(self) -> int:
        return 1200

    def words_file(self) -> Path:
        """PostgreSQL's own parser would not find Münster by "mue", as zgeo has to."""
        names = {place.name for place in self.dataset.world.places}
        text = io.StringIO()
        csv.writer(text).writerows((name, " ".join(terms.searchable_words(name))) for name in names)
        path = self.settings.folder / "words.csv"
        path.write_text(text.getvalue(), encoding="utf-8")
        return path

    def load_script(self) -> list[str]:
        text = "concat_ws(' ', nullif(words, ''), lower(kind), lower(country))"
        return [
            f"CREATE TEMPORARY TABLE arrivals ({CSV_COLUMNS[RICH]})",
            "COPY arrivals FROM STDIN (FORMAT csv, HEADER)",
            "CREATE TEMPORARY TABLE spellings (name text, words text)",
            f"\\copy spellings FROM {literal(str(self.words_file()))} (FORMAT csv)",
            f"CREATE TABLE points AS SELECT id, ST_Point(lon, lat, 4326)::geography AS position"
            f"{PROPERTIES[RICH]}, array_to_tsvector(string_to_array({text}, ' ')) AS words"
            " FROM arrivals LEFT JOIN spellings USING (name) ORDER BY position",
            "CREATE INDEX ON points USING gist (position)",
            "CREATE INDEX ON points USING gin (words)",
            *(f"CREATE INDEX ON points ({columns})" for columns in BTREES),
            *(f"CREATE INDEX ON points USING gist ({', '.join(columns)}, position)"
              f" WHERE {steering(columns)}" for columns in GIST_COLUMNS),
        ]

    def edition(self) -> str:
        return repr((BTREES, GIST_COLUMNS))

    def plans(self, query: Query) -> list[Plan]:
        if not query.filter:
            return super().plans(query)
        condition = filter_sql(query.filter)
        fields = {comparison.field for comparison in query.filter.comparisons}
        to_sort = listing(RICH, query, DISTANCE_TO_SORT, condition)
        return [
            Plan("GiST, in order, filtered", listing(RICH, query, DISTANCE, condition), NO_SORTING),
            *(Plan(f"GiST on {', '.join(columns)} and position, in order",
                   listing(RICH, query, DISTANCE, f"{condition} AND {steering(columns)}"),
                   NO_SORTING)
              for columns in GIST_COLUMNS if fields.issuperset(columns)),
            Plan("btree or GIN, then sort", to_sort, NO_SCANNING),
            Plan("the planner's choice", listing(RICH, query, DISTANCE, condition)),
        ]


def limited(plan: Plan, seconds: float) -> Plan:
    """The same plan, with each statement cancelled after this long."""
    options = dict(plan.environment).get("PGOPTIONS", "")
    return plan._replace(
        environment=(("PGOPTIONS", f"{options} -c statement_timeout={seconds * 1000:.0f}"),))
