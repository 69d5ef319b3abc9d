"""What the benchmark needs from a server: a life cycle, requests to replay, answers to check."""
import os
import shutil
import signal
import statistics
import subprocess
import tempfile
import time
from abc import ABC, abstractmethod
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator, NamedTuple, TypeVar

from .. import process
from ..data import FLEET, PLAIN, Dataset, Pattern, Point
from ..query import Answer, Kind, Query
from ..results import Figures
from ..settings import BenchError, Settings, progress

START_TIMEOUT_S = 900
STOP_TIMEOUT_S = 900
STAMP_FILE = "loaded"
FIRST_QUERY = Query(Kind.NEAREST, Point(48.8584, 2.2945), limit=10)

AnyServer = TypeVar("AnyServer", bound="Server")
AnyStore = TypeVar("AnyStore", bound="Store")
AnyWritable = TypeVar("AnyWritable", bound="WritableStore")


class Plan(NamedTuple):
    """One way in which a system can answer a workload. The benchmark times its cheapest."""
    name: str = ""
    statement: str = ""
    environment: tuple[tuple[str, str], ...] = ()  # for the client


class Server(ABC):
    name: str
    protocol: str
    packages: tuple[str, ...] = ()
    connections = 32
    stop_signal = signal.SIGTERM

    def __init__(self, settings: Settings, label: str) -> None:
        process.install(self.packages)
        self.settings = settings
        self.label = label
        self.log = settings.folder / f"{label}.log"
        self.port = 0
        self.child: subprocess.Popen[bytes] | None = None

    @abstractmethod
    def command(self) -> process.Command:
        """Runs the server in the foreground on self.port."""

    @abstractmethod
    def probe(self) -> None:
        """Raises OSError or BenchError unless the server answers."""

    @property
    def pid(self) -> int:
        assert self.child
        return self.child.pid

    def start(self) -> float:
        """Returns the seconds from the launch to the first answer."""
        self.port = process.free_port()
        command = process.on_server_core(self.command())
        with self.log.open("wb") as log:
            started_at_s = time.monotonic()
            self.child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log,
                                          stderr=log, cwd="/")
        while True:
            try:
                self.probe()
                return time.monotonic() - started_at_s
            except (OSError, BenchError) as error:
                waited_s = time.monotonic() - started_at_s
                if self.child.poll() is not None or waited_s > START_TIMEOUT_S:
                    raise BenchError(f"{self.label} did not start: {error}\n{self.log.read_text()}")
                # Often enough to be right within a few percent, seldom enough to cost nothing.
                time.sleep(max(0.0001, waited_s / 50))

    def stop(self) -> None:
        if not self.child:
            return
        self.child.send_signal(self.stop_signal)
        try:
            self.child.wait(STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self.kill()
        self.child = None

    def kill(self) -> None:
        assert self.child
        self.child.kill()
        self.child.wait()
        self.child = None

    @contextmanager
    def running(self: AnyServer) -> Iterator[AnyServer]:
        try:
            self.start()
            yield self
        finally:
            self.stop()


class Store(Server):
    """A server that holds one data set."""

    tolerance_m = 0.0  # how far its distances may lie from the true ones
    # More of either where one is too short to even out the machine's noise.
    timed_loads = 1
    timed_restarts = 1

    def __init__(self, settings: Settings, dataset: Dataset) -> None:
        super().__init__(settings, f"{self.name}-{dataset.name}")
        self.dataset = dataset
        shelf = "stores" if settings.reuses_stores else "scratch"
        self.folder = settings.folder / shelf / self.label
        self.figures: Figures = {}

    @abstractmethod
    def load(self, source: Path) -> Figures:
        """Fills the empty folder and leaves the server stopped. Gives at least load_s."""

    @abstractmethod
    def version(self) -> str: ...

    @abstractmethod
    def point_count(self) -> int: ...

    @abstractmethod
    def stored_bytes(self) -> int: ...

    @abstractmethod
    def request(self, query: Query) -> str:
        """A line for the load generator."""

    @abstractmethod
    def answers(self, queries: list[Query], plan: Plan) -> list[Answer]:
        """Asks the same as `request` does. The queries differ in their values only."""

    def plans(self, query: Query) -> list[Plan]:
        return [Plan()]

    def warm(self) -> None:
        """Does whatever a fresh start needs before it is at full speed."""

    def edition(self) -> str:
        """A store that was loaded under another edition is not reused."""
        return ""

    def is_loaded(self) -> bool:
        """A fleet expires, so only one that this very object has loaded will do."""
        stamp = self.folder / STAMP_FILE
        return stamp.exists() and stamp.read_text() == self.edition() and (
            self.dataset.kind != FLEET or bool(self.figures))

    def make_folder(self) -> None:
        self.folder.mkdir(parents=True)

    def remove_folder(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def timed_load(self, times: int) -> None:
        source = self.dataset.csv_file()
        progress(f"loading {self.label}")
        loads = []
        for _ in range(times):
            self.remove_folder()
            self.make_folder()
            loads.append(self.load(source))
        self.figures.update({metric: statistics.median(load[metric] for load in loads)
                             for metric in loads[0]})
        (self.folder / STAMP_FILE).write_text(self.edition())

    def timed_restart_ms(self) -> float:
        starts_s = []
        for _ in range(self.timed_restarts):
            self.stop()
            starts_s.append(self.start())
        return statistics.median(starts_s) * 1000

    def expect_points(self, count: int) -> None:
        if (found := self.point_count()) != count:
            raise BenchError(f"{self.label} holds {found} points instead of {count}")

    @contextmanager
    def serving(self: AnyStore) -> Iterator[AnyStore]:
        """Loads the store, unless it may reuse one, and leaves the costs in self.figures."""
        try:
            if not (self.settings.reuses_stores and self.is_loaded()):
                # No target rests on the time of the slower, rich load.
                self.timed_load(self.timed_loads if self.dataset.kind == PLAIN else 1)
            self.figures["restart_ms"] = self.timed_restart_ms()
            self.expect_points(self.dataset.count)
            self.figures["point_bytes"] = self.stored_bytes() / self.dataset.count
            self.warm()
            progress(f"{self.label} is process {self.pid} on port {self.port}")
            yield self
        finally:
            self.stop()
            if not (self.settings.reuses_stores and self.is_loaded()):
                self.remove_folder()


class WritableStore(Store):
    @abstractmethod
    def write_template(self, pattern: Pattern, is_batch: bool) -> str:
        """A line for the load generator, with the blanks that tools/traffic.h lists."""

    @abstractmethod
    def label_of(self, cells: dict[str, str]) -> str:
        """These properties, as the template's <label> takes them."""

    def make_durable(self) -> None:
        """Has the running server put every write on disk before it replies."""

    @contextmanager
    def taking_writes(self: AnyWritable) -> Iterator[AnyWritable]:
        """A durable server on a copy of this idle store, which a later run can thus reuse."""
        if not self.is_loaded():
            self.timed_load(1)
        scratch = self.settings.folder / "scratch"
        scratch.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f"{self.label}-", dir=scratch) as folder:
            copy = type(self)(self.settings, self.dataset)
            copy.folder = Path(folder)
            copy.log = self.log.with_suffix(".copy.log")
            shutil.copytree(self.folder, folder, ignore=shutil.ignore_patterns(STAMP_FILE),
                            dirs_exist_ok=True)
            os.sync()
            with copy.running():
                copy.make_durable()
                yield copy
