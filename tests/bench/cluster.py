"""Write rate and replication lag: three nodes on three nats-servers, beside a single node.

All of them and the clients share this machine's cores and its disk, so the rates are a floor.
"""
import http.client
import itertools
import json
import random
import re
import statistics
import subprocess
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Callable, Iterator

from tests.cluster.nats import NatsServer, cluster_settings

from . import load, machine, process, report
from .load import Generator
from .results import Figures
from .settings import BenchError, Settings, progress

CONNECTIONS_A_NODE = 16
MOST_ADDS_A_SECOND = 100_000  # a script must outlast its round
UPLOAD_POINTS = 500_000
ROUTE = "/v1/bench/points"
TIMEOUT_S = 120
COLUMNS = {"rate": "Rate", "p50_us": "Median", "p99_us": "p99", "load_s": "Time"}


def wait_for(condition: Callable[[], object], what: str) -> None:
    deadline_s = time.monotonic() + TIMEOUT_S
    while not condition():
        if time.monotonic() > deadline_s:
            raise BenchError(f"timed out waiting for {what}")
        time.sleep(0.05)


class Node:
    def __init__(self, stack: ExitStack, settings: Settings, data: Path, *flags: str) -> None:
        self.port = process.free_port()
        self.log = data.with_suffix(".log")
        command = [settings.build / "zgeo", "serve", "--data", data, "--threads", "1",
                   "--listen", f"{process.LOOPBACK}:{self.port}", *flags]
        with self.log.open("wb") as log:
            child = stack.enter_context(subprocess.Popen(list(map(str, command)), stderr=log))
        stack.callback(child.kill)
        self.connection = stack.enter_context(
            closing(http.client.HTTPConnection(process.LOOPBACK, self.port, TIMEOUT_S)))

    def await_line(self, pattern: str) -> None:
        wait_for(lambda: re.search(pattern, self.log.read_text()), f"{pattern} in {self.log}")

    def call(self, target: str, body: str | None = None, position: str = "") -> str:
        """Returns the reply's position."""
        self.connection.request("GET" if body is None else "POST", target, body and body.encode(),
                                {"Zgeo-Position": position})
        reply = self.connection.getresponse()
        text = reply.read().decode()
        if reply.status != 200:
            raise BenchError(f"zgeo answered {target} with {reply.status} {text}")
        return reply.headers.get("Zgeo-Position", "")


def start_cluster(stack: ExitStack, settings: Settings, folder: Path) -> list[Node]:
    urls = []
    for number, routes in enumerate(cluster_settings(3)):
        server = NatsServer(folder / f"nats{number}", routes)
        stack.callback(server.kill)
        urls.append(server.url)
    nodes = [Node(stack, settings, folder / f"node{number}", "--nats", ",".join(urls),
                  "--position-timeout", f"{TIMEOUT_S}s") for number in range(3)]
    for node in nodes:
        node.await_line("Z following the log")
    return nodes


def new_rows() -> Iterator[tuple[str, str, str]]:
    chance = random.Random(1)
    for number in itertools.count():
        yield f"p{number}", f"{chance.uniform(-60, 70):.6f}", f"{chance.uniform(-180, 180):.6f}"


class Adds:
    """Load generators, one for each of `nodes`, that add new points for one round."""

    def __init__(self, settings: Settings, folder: Path) -> None:
        self.settings, self.folder = settings, folder
        self.rows = new_rows()

    def body(self) -> str:
        return '{{"id":"{}","lat":{},"lon":{}}}'.format(*next(self.rows))

    @contextmanager
    def started(self, nodes: list[Node], connections: int) -> Iterator[list[Generator]]:
        seconds = self.settings.round_seconds
        scripts = [self.folder / f"adds{number}" for number in range(len(nodes))]
        for script in scripts:
            count = round(MOST_ADDS_A_SECOND * (seconds / len(nodes) + load.WARM_UP_SECONDS))
            script.write_text("".join(f"POST\t{ROUTE}\t{self.body()}\n" for _ in range(count)))
        with ExitStack() as stack:
            generators = [stack.enter_context(load.launched(
                self.settings, ["--once", "http", node.port, connections, script]))
                for node, script in zip(nodes, scripts)]
            for generator in generators:
                generator.run(load.WARM_UP_SECONDS)
            for generator in generators:
                generator.start(seconds)
            yield generators


def figures_of(generators: list[Generator]) -> Figures:
    runs = [generator.wait() for generator in generators]
    return {"rate": sum(run["rate"] for run in runs), "p99_us": max(run["p99_us"] for run in runs)}


def lag_us(adds: Adds, nodes: list[Node]) -> float:
    """From a write's reply on one node to that of a read which waits for it on another."""
    position = nodes[0].call(ROUTE, adds.body())
    written_at_s = time.monotonic()
    nodes[1].call("/health", position=position)
    return (time.monotonic() - written_at_s) * 1e6


def lags_us(adds: Adds, nodes: list[Node], seconds: float) -> list[float]:
    until_s = time.monotonic() + seconds
    lags = [lag_us(adds, nodes)]
    while time.monotonic() < until_s:
        lags.append(lag_us(adds, nodes))
    return lags


def percentiles(times_us: list[float]) -> Figures:
    return {"p50_us": statistics.median(times_us),
            "p99_us": sorted(times_us)[len(times_us) * 99 // 100]}


def measure_adds(adds: Adds, single: Node, nodes: list[Node]) -> dict[str, Figures]:
    clients = f"{len(nodes) * CONNECTIONS_A_NODE} clients"
    cases = {f"adds, {clients}, single node": ([single] * len(nodes), CONNECTIONS_A_NODE),
             f"adds, {clients}, cluster": (nodes, CONNECTIONS_A_NODE),
             "adds, 1 client, single node": ([single], 1),
             "adds, 1 client, cluster": (nodes[:1], 1)}
    rounds: dict[str, list[Figures]] = {title: [] for title in cases}
    quiet_us, busy_us = [], []
    seconds = adds.settings.round_seconds
    for number in range(adds.settings.rounds):
        progress(f"round {number + 1} of {adds.settings.rounds}")
        for title, (targets, connections) in cases.items():
            with adds.started(targets, connections) as generators:
                rounds[title].append(figures_of(generators))
        quiet_us += lags_us(adds, nodes, seconds)
        with adds.started(nodes, CONNECTIONS_A_NODE) as generators:
            busy_us += lags_us(adds, nodes, seconds)
            figures_of(generators)
    return {**{title: load.medians(figures) for title, figures in rounds.items()},
            "replication lag, 1 client": percentiles(quiet_us),
            f"replication lag, beside {clients}": percentiles(busy_us)}


def measure_upload(nodes: list[Node]) -> Figures:
    """Until every node has it."""
    rows = itertools.islice(new_rows(), UPLOAD_POINTS)
    body = "id,lat,lon\n" + "".join(",".join(row) + "\n" for row in rows)
    started_at_s = time.monotonic()
    position = nodes[0].call("/v1/upload/points", body)
    for node in nodes[1:]:
        node.call("/health", position=position)
    elapsed_s = time.monotonic() - started_at_s
    return {"rate": UPLOAD_POINTS / elapsed_s, "load_s": elapsed_s}


def run(settings: Settings) -> None:
    facts = {**machine.facts(settings),
             "Method": f"all processes on one machine, none pinned; {settings.rounds} interleaved "
                       f"rounds of {settings.round_seconds} s"}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=settings.folder)))
        single = Node(stack, settings, folder / "single")
        single.await_line(" serves ")
        nodes = start_cluster(stack, settings, folder)
        lines = measure_adds(Adds(settings, folder), single, nodes)
        for name, targets in ("single node", [single]), ("cluster", nodes):
            lines[f"upload of {UPLOAD_POINTS:,} points, {name}"] = measure_upload(targets)
    rows = [[title, *(report.quantity(figures.get(metric), metric) for metric in COLUMNS)]
            for title, figures in lines.items()]
    text = ("# Benchmark\n\n" + "".join(f"- {name}: {fact}\n" for name, fact in facts.items())
            + report.table("Cluster", ["Workload", *COLUMNS.values()], rows))
    (settings.folder / "cluster.md").write_text(text, encoding="utf-8")
    (settings.folder / "cluster.json").write_text(
        json.dumps({"facts": facts, "lines": lines}, indent=1) + "\n")
    print(text, end="")
