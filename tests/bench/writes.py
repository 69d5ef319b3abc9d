"""Single durable adds, and what they do to the latency of reads."""
import itertools
from collections import defaultdict
from contextlib import ExitStack

from . import load, reads
from .data import WRITES_SEED, World
from .load import Job
from .results import Figures, Line
from .settings import BenchError, Settings, progress
from .systems.server import Plan, WritableStore
from .workloads import NEAREST

TITLES = {
    "adds": "single durable adds",
    "reads-alone": "nearest 10, no writes",
    "reads-beside-adds": "nearest 10, beside adds flat out",
    "adds-beside-reads": "single durable adds, beside those reads",
}
TRIAL_ADDS = 50_000
# A round's script must outlast it, however much faster it runs than any round before.
SCRIPT_MARGIN = 3


class Adder:
    """Adds new points, drawn like the loaded ones, and never the same id twice."""

    def __init__(self, store: WritableStore, world: World) -> None:
        self.store = store
        self.points = world.points(WRITES_SEED)
        self.numbers = itertools.count(store.dataset.count)
        self.added = 0
        self.best_rate = 0.0
        self.record(load.trial(self.job_of(TRIAL_ADDS)))

    def job_of(self, count: int) -> Job:
        lines = (self.store.add_request(f"p{next(self.numbers)}", point)
                 for point in itertools.islice(self.points, count))
        script, line_count = load.write_script(self.store, "adds", lines)
        return Job("adds", self.store, script, line_count, Plan(), repeats=False)

    def next_job(self, seconds: float) -> Job:
        return self.job_of(TRIAL_ADDS + round(self.best_rate * seconds * SCRIPT_MARGIN))

    def record(self, figures: Figures) -> None:
        self.added += round(figures["next_line"])
        self.best_rate = max(self.best_rate, figures["rate"])


def one_round(adder: Adder, reader: Job, seconds: float, first_line: int) -> dict[str, Figures]:
    adds = load.run(adder.next_job(seconds), seconds)
    adder.record(adds)
    reads_alone = load.run(reader, seconds, first_line)
    writer = adder.next_job(seconds)
    adds_beside, reads_beside = load.run_together([writer, reader], seconds, first_line)
    adder.record(adds_beside)
    if adds_beside["next_line"] == writer.line_count:
        raise BenchError("the adds ran out before the reads ended")
    return {"adds": adds, "reads-alone": reads_alone, "reads-beside-adds": reads_beside,
            "adds-beside-reads": adds_beside}


def measure(settings: Settings, world: World, stores: list[WritableStore]) -> list[Line]:
    rounds: dict[tuple[str, str], list[Figures]] = defaultdict(list)
    with ExitStack() as stack:
        adders = [Adder(stack.enter_context(store.taking_writes()), world) for store in stores]
        queries = NEAREST.queries(world)
        readers = [reads.cheapest_job(NEAREST, queries, adder.store)[0] for adder in adders]
        for adder in adders:
            progress(f"writes to {adder.store.label} go to process {adder.store.pid}")
        for number in range(settings.rounds):
            progress(f"writes, round {number + 1} of {settings.rounds}")
            first_line = len(queries) * number // settings.rounds
            for adder, reader in zip(adders, readers):
                measured = one_round(adder, reader, settings.round_seconds, first_line)
                for workload, figures in measured.items():
                    rounds[workload, adder.store.name].append(figures)
        for adder in adders:
            adder.store.expect_points(adder.store.dataset.count + adder.added)
    return [Line(workload, title, store.name, load.medians(rounds[workload, store.name]))
            for workload, title in TITLES.items() for store in stores]
