"""zgeo with one worker thread, and otherwise as it comes."""
import http.client
import json
import os
import shutil
import time
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Iterator
from urllib.parse import quote

from .. import process
from ..data import Point
from ..query import Answer, Hit, Kind, Query
from ..results import Figures
from ..settings import BenchError
from .server import FIRST_QUERY, Plan, WritableStore

COLLECTION = "bench"
ROUTE = f"/v1/{COLLECTION}"
STORE_FILE = "data.mdb"
LARGEST_PAGE = 100_000
REPLY_TIMEOUT_S = 120


def target_of(query: Query) -> str:
    """The URL of the query's first page."""
    parameters: list[str] = []
    if query.centre:
        parameters += [f"lat={query.centre.lat:.6f}", f"lon={query.centre.lon:.6f}"]
    if query.radius_m:
        parameters.append(f"radius={query.radius_m}")
    if query.box:
        parameters.append("bbox=" + ",".join(f"{edge:.6f}" for edge in query.box))
    if query.tier:
        parameters.append(f"tier={query.tier}")
    if query.kind != Kind.COUNT:
        parameters.append(f"limit={query.limit or LARGEST_PAGE}")
    if query.word:
        parameters.append(f"q={query.word}")
    if query.population is not None:
        parameters.append(f"where=population={query.population}")
    if query.forces_scan:
        parameters.append("where=" + quote("population>=0"))  # No index serves a range.
    return f"{ROUTE}/{query.kind.value}?{'&'.join(parameters)}"


def answer_of(reply: Any) -> Answer:
    if "results" in reply:
        return Answer(hits=tuple(Hit(hit["id"], hit["distance_m"]) for hit in reply["results"]))
    if "cells" in reply:
        return Answer(counts=tuple(sorted(cell["count"] for cell in reply["cells"])))
    return Answer(counts=(reply["count"],))


class Zgeo(WritableStore):
    name = "zgeo"
    protocol = "http"
    timed_loads = 3
    timed_restarts = 15

    @property
    def binary(self) -> Path:
        return self.settings.build / "zgeo"

    def command(self) -> process.Command:
        return [self.binary, "serve", "--data", self.folder, "--threads", 1,
                "--listen", f"{process.LOOPBACK}:{self.port}"]

    def call(self, target: str, body: str | None = None) -> Any:
        with closing(http.client.HTTPConnection(process.LOOPBACK, self.port,
                                                REPLY_TIMEOUT_S)) as connection:
            connection.request("GET" if body is None else "POST", target, body)
            reply = connection.getresponse()
            text = reply.read().decode()
        if reply.status // 100 != 2:
            raise BenchError(f"zgeo answered {target} with {reply.status} {text}")
        return json.loads(text)

    def probe(self) -> None:
        self.call(target_of(FIRST_QUERY))

    def load(self, source: Path) -> Figures:
        os.sync()  # Else the import's own flush would wait for files that others wrote.
        started_at_s = time.monotonic()
        peak_bytes = process.run_for_peak_heap(
            [self.binary, "import", "--data", self.folder, COLLECTION, source], self.log)
        return {"load_s": time.monotonic() - started_at_s, "load_heap_mb": peak_bytes / 1e6}

    def version(self) -> str:
        return process.output_of([self.binary, "--version"]).strip()

    def point_count(self) -> int:
        return int(self.call(f"{ROUTE}/count")["count"])

    def stored_bytes(self) -> int:
        return (self.folder / STORE_FILE).stat().st_size

    def paged_target(self, query: Query) -> str:
        """A later page is asked for by the cursor that the page before it returns."""
        target = target_of(query)
        if not query.skipped:
            return target
        assert query.limit
        cursor = self.call(f"{target}&offset={query.skipped - query.limit}")["next"]
        if not cursor:
            raise BenchError(f"there are too few points for {query}")
        return f"{target}&cursor={quote(cursor)}"

    def request(self, query: Query) -> str:
        return f"GET\t{self.paged_target(query)}"

    def answers(self, queries: list[Query], plan: Plan = Plan()) -> list[Answer]:
        return [answer_of(self.call(self.paged_target(query))) for query in queries]

    def expect_scan(self, query: Query) -> None:
        """A baseline is honest only while the planner finds no way round the rows."""
        rows_read = self.call(f"{target_of(query)}&explain")["plan"]["rows"]
        points = sum(self.answers([query._replace(forces_scan=False)])[0].counts)
        if rows_read < points:
            raise BenchError(f"{query} read only {rows_read} of its region's {points} rows")

    def add_request(self, point_id: str, point: Point) -> str:
        body = f'{{"id":"{point_id}","lat":{point.lat:.6f},"lon":{point.lon:.6f}}}'
        return f"POST\t{ROUTE}/points\t{body}"

    def replace_points(self, plain_rows: list[str]) -> None:
        reply = self.call(f"{ROUTE}/points", "id,lat,lon\n" + "".join(plain_rows))
        if reply["updated"] != len(plain_rows):
            raise BenchError(f"zgeo answered {len(plain_rows)} moves with {reply}")

    @contextmanager
    def taking_writes(self) -> Iterator["Zgeo"]:
        """A second daemon, on a copy of this idle store."""
        twin = Zgeo(self.settings, self.dataset)
        twin.folder = self.settings.folder / "scratch" / f"{self.label}-copy"
        twin.log = self.log.with_suffix(".copy.log")
        try:
            twin.remove_folder()
            twin.make_folder()
            shutil.copy(self.folder / STORE_FILE, twin.folder)
            os.sync()
            with twin.running():
                yield twin
        finally:
            twin.remove_folder()
