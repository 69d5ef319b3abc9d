"""Redis: one sorted set, with no persistence while it loads or reads.

It is timed after a restart from its snapshot, which lays the set out in memory in geohash order and
makes searches several times cheaper. RedisAsLoaded shows what they cost without that restart.
"""
import csv
import itertools
import socket
import time
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Iterator

from .. import process
from ..data import Pattern, whole_or_absent
from ..query import Answer, Hit, Query
from ..results import Figures
from ..settings import BenchError, progress
from .server import FIRST_QUERY, Plan, WritableStore

KEY = "bench"
POINTS_A_COMMAND = 1000
HASH_FIELDS = ("status", "kind", "speed", "heading")
# Redis has no true nearest. This radius holds 10 points for nearly every centre on land.
NEAREST_RADIUS_M = 10_000
# Redis takes the Earth to be a little larger. Scaling the radius makes it search the same circle.
REDIS_METRES_A_METRE = 6_372_797.560856 / 6_371_008.8


def encode(arguments: list[str]) -> bytes:
    """All arguments are ASCII."""
    strings = "".join(f"${len(argument)}\r\n{argument}\r\n" for argument in arguments)
    return f"*{len(arguments)}\r\n{strings}".encode()


def read_reply(stream: IO[bytes]) -> Any:
    line = stream.readline().decode().rstrip()
    kind, rest = line[:1], line[1:]
    if kind == "*":
        return [read_reply(stream) for _ in range(int(rest))]
    if kind == "$":
        return stream.read(int(rest) + 2).decode().rstrip()
    if kind in ("+", ":"):
        return rest
    raise BenchError(f"Redis answered '{line}'")


def search_command(query: Query) -> list[str]:
    assert query.centre
    radius_m = (query.radius_m or NEAREST_RADIUS_M) * REDIS_METRES_A_METRE
    return ["GEOSEARCH", KEY, "FROMLONLAT", f"{query.centre.lon:.6f}", f"{query.centre.lat:.6f}",
            "BYRADIUS", f"{radius_m:.2f}", "m", "ASC",
            *(["COUNT", str(query.limit)] if query.limit else []), "WITHCOORD", "WITHDIST"]


def commands_file(source: Path) -> Path:
    """The points as GEOADD commands, and vehicles' properties as HSET. Redis is not charged for
    this conversion."""
    path = source.with_suffix(".resp")
    if not path.exists():
        with whole_or_absent(path) as partial, partial.open("wb") as file, source.open() as lines:
            rows = csv.DictReader(lines)
            while batch := list(itertools.islice(rows, POINTS_A_COMMAND)):
                members = [row[column] for row in batch for column in ("lon", "lat", "id")]
                file.write(encode(["GEOADD", KEY, *members]))
                file.writelines(hash_command(row) for row in batch if "status" in row)
    return path


def hash_command(row: dict[str, str]) -> bytes:
    fields = [word for name in HASH_FIELDS for word in (name, row[name])]
    return encode(["HSET", row["id"], *fields])


class Redis(WritableStore):
    name = "redis"
    protocol = "resp"
    packages = ("redis-server",)
    tolerance_m = 0.5  # It keeps 52 bits of a position, and answers for the centre of that cell.

    def command(self) -> process.Command:
        return ["redis-server", "--bind", process.LOOPBACK, "--port", self.port,
                "--dir", self.folder, "--save", "", "--rdbcompression", "no",
                "--appendfsync", "always", "--auto-aof-rewrite-percentage", 0]

    def call(self, *arguments: str) -> Any:
        with socket.create_connection((process.LOOPBACK, self.port)) as connection:
            connection.sendall(encode(list(arguments)))
            with connection.makefile("rb") as stream:
                return read_reply(stream)

    def info(self) -> dict[str, str]:
        return dict(line.split(":", 1) for line in self.call("INFO").splitlines() if ":" in line)

    def probe(self) -> None:
        self.call(*search_command(FIRST_QUERY))

    def add_all(self, source: Path) -> float:
        """Returns the seconds it took."""
        with commands_file(source).open("rb") as commands:
            started_at_s = time.monotonic()
            process.output_of(["redis-cli", "-h", process.LOOPBACK, "-p", self.port, "--pipe"],
                              stdin=commands)
            return time.monotonic() - started_at_s

    def load(self, source: Path) -> Figures:
        with self.running():
            load_s = self.add_all(source)
            self.call("SAVE")
        return {"load_s": load_s}

    def version(self) -> str:
        return f"Redis {self.info()['redis_version']}"

    def point_count(self) -> int:
        return int(self.call("ZCARD", KEY))

    def stored_bytes(self) -> int:
        return int(self.info()["used_memory"])

    def request(self, query: Query) -> str:
        return "\t".join(search_command(query))

    def answers(self, queries: list[Query], plan: Plan) -> list[Answer]:
        def answer(query: Query) -> Answer:
            hits = tuple(Hit(point_id, float(distance) / REDIS_METRES_A_METRE)
                         for point_id, distance, _ in self.call(*search_command(query)))
            return Answer(hits, searched_radius_m=query.radius_m or NEAREST_RADIUS_M)
        return [answer(query) for query in queries]

    def write_template(self, pattern: Pattern, is_batch: bool) -> str:
        assert not is_batch
        return f"GEOADD\t{KEY}\t<lon>\t<lat>\t<id>"

    def label_of(self, cells: dict[str, str]) -> str:
        return "\t".join(f"{name}\t{cell}" for name, cell in cells.items() if name in HASH_FIELDS)

    def make_durable(self) -> None:
        """Until the log's first rewrite has ended, writes are not durable."""
        self.call("CONFIG", "SET", "appendonly", "yes")
        while "1" in map(self.info().get, ("aof_rewrite_in_progress", "aof_rewrite_scheduled")):
            time.sleep(0.1)
        if self.info()["aof_last_bgrewrite_status"] != "ok":
            raise BenchError(f"Redis could not start its log: {self.log.read_text()}")


class RedisWithHashes(Redis):
    """Each vehicle's properties are a hash, which is sent with its position. It has no expiry."""
    name = "redis-hashes"

    def write_template(self, pattern: Pattern, is_batch: bool) -> str:
        return (super().write_template(pattern, is_batch)
                + ";HSET\t<id>\t<label>\tspeed\t<speed>\theading\t<heading>")


class RedisAsLoaded(Redis):
    """Its memory is in the order in which the points came, so no run can reuse it."""
    name = "redis-as-loaded"

    @contextmanager
    def serving(self) -> Iterator["RedisAsLoaded"]:
        progress(f"loading {self.label}")
        self.remove_folder()
        self.make_folder()
        try:
            with self.running():
                self.add_all(self.dataset.csv_file())
                self.expect_points(self.dataset.count)
                yield self
        finally:
            self.remove_folder()
