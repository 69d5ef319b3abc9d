"""zgeo with one worker thread, and otherwise as it comes."""
import hashlib
import http.client
import json
import math
import os
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

from .. import process
from ..data import FLEET, PLAIN, Pattern, Point
from ..query import Answer, Filter, Hit, Kind, Query
from ..results import Figures
from ..settings import BenchError
from .server import FIRST_QUERY, Plan, WritableStore

COLLECTION = "bench"
ROUTE = f"/v1/{COLLECTION}"
STORE_FILE = "data.mdb"
LARGEST_PAGE = 100_000
REPLY_TIMEOUT_S = 900
UPLOAD_BLOCK_BYTES = 2**20
ROUNDING_DEGREES = 1e-6
NUMBER_COLUMNS = ("ttl", "population")


def filter_parameters(wanted: Filter) -> str:
    """To be appended to a URL that has parameters."""
    words = f"&q={quote(' '.join(wanted.words), safe='*')}" if wanted.words else ""
    return words + "".join(f"&where={quote(str(each), safe='=!')}" for each in wanted.comparisons)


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
    if query.where:
        parameters.append(f"where={query.where}")
    if query.forces_scan:
        parameters.append("where=" + quote("population!=0"))  # All pass, so no index helps.
    target = f"{ROUTE}/{query.kind.value}?{'&'.join(parameters)}"
    return target + filter_parameters(query.filter or Filter())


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
    threads = 1
    import_flags: tuple[str, ...] = ()
    probe_target = target_of(FIRST_QUERY)

    @property
    def binary(self) -> Path:
        return self.settings.build / "zgeo"

    def command(self) -> process.Command:
        return [self.binary, "serve", "--data", self.folder, "--threads", self.threads,
                "--listen", f"{process.LOOPBACK}:{self.port}"]

    def fetch(self, target: str, body: IO[bytes] | None = None, method: str = "") -> str:
        headers = {"Content-Length": str(os.fstat(body.fileno()).st_size)} if body else {}
        with closing(http.client.HTTPConnection(process.LOOPBACK, self.port, REPLY_TIMEOUT_S,
                                                blocksize=UPLOAD_BLOCK_BYTES)) as connection:
            connection.request(method or ("POST" if body else "GET"), target, body, headers)
            reply = connection.getresponse()
            text = reply.read().decode()
        if reply.status // 100 != 2:
            raise BenchError(f"{self.label} answered {target} with {reply.status} {text}")
        return text

    def call(self, target: str) -> Any:
        return json.loads(self.fetch(target))

    def metrics(self) -> dict[str, str]:
        samples = (line.rpartition(" ") for line in self.fetch("/metrics").splitlines())
        return {name: value for name, _, value in samples}

    def edition(self) -> str:
        return hashlib.sha256(self.binary.read_bytes()).hexdigest()

    def probe(self) -> None:
        self.fetch(self.probe_target)

    def load(self, source: Path) -> Figures:
        os.sync()  # Else the import's own flush would wait for files that others wrote.
        started_at_s = time.monotonic()
        peak_bytes = process.run_for_peak_heap(
            [self.binary, "import", *self.import_flags, "--data", self.folder, COLLECTION, source],
            self.log)
        return {"load_s": time.monotonic() - started_at_s, "load_heap_mb": peak_bytes / 1e6}

    def version(self) -> str:
        return process.output_of([self.binary, "--version"]).strip()

    def point_count(self) -> int:
        return int(self.call(f"{ROUTE}/count")["count"])

    def stored_bytes(self) -> int:
        return (self.folder / STORE_FILE).stat().st_size

    def disk_bytes(self) -> int:
        """Of every file in the data directory."""
        total_bytes = 0
        for path in self.folder.rglob("*"):
            with suppress(FileNotFoundError):  # The daemon has just removed it.
                total_bytes += path.stat().st_size
        return total_bytes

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

    def write_template(self, pattern: Pattern, is_batch: bool) -> str:
        members = '"lat":<lat>,"lon":<lon>'
        if self.dataset.kind != PLAIN:
            members += ",<label>"
        if self.dataset.kind == FLEET:
            members += ',"speed":<speed>,"heading":<heading>'
        if pattern is Pattern.MOVE and not is_batch:
            return f"PUT\t{ROUTE}/points/<id>\t{{{members}}}"
        return f'POST\t{ROUTE}/points\t{"<batch>" if is_batch else ""}{{"id":"<id>",{members}}}'

    def label_of(self, cells: dict[str, str]) -> str:
        typed = {name: int(cell) if name in NUMBER_COLUMNS else cell
                 for name, cell in cells.items()}
        return json.dumps(typed, ensure_ascii=False, separators=(",", ":"))[1:-1]

    def is_at(self, point_id: str, point: Point) -> bool:
        found = self.call(f"{ROUTE}/points/{point_id}")
        return math.dist((found["lat"], found["lon"]), point) < ROUNDING_DEGREES

    def upload(self, collection: str, source: Path, added: int = 0, updated: int = 0) -> None:
        with source.open("rb") as body:
            reply = json.loads(self.fetch(f"/v1/{collection}/points", body))
        if (reply["added"], reply["updated"]) != (added, updated):
            raise BenchError(f"{self.label} answered the upload of {source.name} with {reply}")


class Release(Zgeo):
    """Release 0.1, built with the same flags."""
    name = "release"

    @property
    def binary(self) -> Path:
        return self.settings.folder / "release-0.1" / "zgeo"
