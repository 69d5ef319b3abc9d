"""What the benchmark needs from a server: a life cycle, requests to replay, answers to check."""
import shutil
import signal
import statistics
import subprocess
import time
from abc import ABC, abstractmethod
from contextlib import contextmanager
from pathlib import Path
from typing import ContextManager, Iterator, NamedTuple, TypeVar

from .. import process
from ..data import PLAIN, Dataset, Point
from ..query import Answer, Kind, Query
from ..results import Figures
from ..settings import BenchError, Settings, progress

START_TIMEOUT_S = 900
STOP_TIMEOUT_S = 60
FIRST_QUERY = Query(Kind.NEAREST, Point(48.8584, 2.2945), limit=10)

AnyServer = TypeVar("AnyServer", bound="Server")
AnyStore = TypeVar("AnyStore", bound="Store")


class Plan(NamedTuple):
    """One way in which a system can answer a workload. The benchmark times its cheapest."""
    name: str = ""
    statement: str = ""
    environment: tuple[tuple[str, str], ...] = ()  # for the client


class Server(ABC):
    name: str
    protocol: str
    connections = 32
    stop_signal = signal.SIGTERM

    def __init__(self, settings: Settings, label: str) -> None:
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

    def make_folder(self) -> None:
        self.folder.mkdir(parents=True)

    def remove_folder(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def timed_load(self) -> Figures:
        source = self.dataset.csv_file()
        progress(f"loading {self.label}")
        loads = []
        # No target rests on the time of the slower, rich load.
        for _ in range(self.timed_loads if self.dataset.kind == PLAIN else 1):
            self.remove_folder()
            self.make_folder()
            loads.append(self.load(source))
        return {metric: statistics.median(load[metric] for load in loads) for metric in loads[0]}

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
        stamp = self.folder / "loaded"
        try:
            if not (self.settings.reuses_stores and stamp.exists()):
                self.figures.update(self.timed_load())
                stamp.touch()
            self.figures["restart_ms"] = self.timed_restart_ms()
            self.expect_points(self.dataset.count)
            self.figures["point_bytes"] = self.stored_bytes() / self.dataset.count
            self.warm()
            progress(f"{self.label} is process {self.pid} on port {self.port}")
            yield self
        finally:
            self.stop()
            if not (self.settings.reuses_stores and stamp.exists()):
                self.remove_folder()


class WritableStore(Store):
    @abstractmethod
    def add_request(self, point_id: str, point: Point) -> str: ...

    @abstractmethod
    def taking_writes(self) -> ContextManager["WritableStore"]:
        """A server of the same points, which puts every write on disk before it replies.

        The writes do not reach the loaded store, so that a later run can reuse it.
        """
