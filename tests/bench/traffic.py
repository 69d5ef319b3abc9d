"""The writes that the load generator makes up for one store. tools/traffic.h has the other half."""
import array
import csv
import itertools
import mmap
import os
import struct
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

from . import load, process
from .data import Dataset, Pattern, Point, whole_or_absent
from .load import Job
from .settings import BenchError
from .systems.server import WritableStore
from .systems.zgeo import Zgeo

HEADER = struct.Struct("QQ")  # writes so far, and loaded points
SITE = struct.Struct("dd")
BATCH_SIZE = 1000
# Points are drawn independently, so the first of a large data set are a random sample of it.
MOST_MOVING_POINTS = 1_000_000
CHECKED_POINTS = 200
# Two moves of one point that are under way at once may be applied in either order.
LEAST_SHARE_IN_PLACE = 0.8
CHANGING_COLUMNS = ("id", "lat", "lon", "speed", "heading")


def moving_rows(dataset: Dataset) -> Iterator[dict[str, str]]:
    with dataset.csv_file().open(encoding="utf-8") as file:
        yield from itertools.islice(csv.DictReader(file), MOST_MOVING_POINTS)


def sites_of(dataset: Dataset, pattern: Pattern) -> bytes:
    is_moving = pattern is Pattern.MOVE
    path = dataset.world.folder / f"{dataset.name if is_moving else 'places'}.sites"
    if not path.exists():
        sites = (((float(row["lat"]), float(row["lon"])) for row in moving_rows(dataset))
                 if is_moving else ((place.lat, place.lon) for place in dataset.world.places))
        with whole_or_absent(path) as partial:
            partial.write_bytes(array.array("d", itertools.chain.from_iterable(sites)).tobytes())
    return path.read_bytes()


def labels_file(store: WritableStore) -> Path:
    """For each point, the properties that every move sends again."""
    path = store.settings.folder / f"{store.dataset.name}.{store.protocol}.labels"
    if not path.exists():
        with whole_or_absent(path) as partial, partial.open("w", encoding="utf-8") as file:
            for row in moving_rows(store.dataset):
                fixed = {name: cell for name, cell in row.items() if name not in CHANGING_COLUMNS}
                print(store.label_of(fixed), file=file)
    return path


class Traffic:
    """Its jobs share one state, so each goes on where the last left off."""

    def __init__(self, store: WritableStore, pattern: Pattern, state_fd: int) -> None:
        self.store, self.pattern = store, pattern
        self.state_path = f"/proc/{os.getpid()}/fd/{state_fd}"
        self.state = mmap.mmap(state_fd, 0)

    def job(self, connections: int, batch_size: int = 1, rate: float = 0,
            template: str | None = None) -> Job:
        store = self.store
        template = template or store.write_template(self.pattern, is_batch=batch_size > 1)
        name = f"{self.pattern.value}-{store.dataset.kind}-{batch_size}"
        script, _ = load.write_script(store, name, [template])
        flags: process.Command = ["--pattern", self.pattern.value, "--state", self.state_path,
                                  "--batch", batch_size, "--rate", rate]
        if "<label>" in template:
            flags = [*flags, "--labels", labels_file(store)]
        return Job(name, store, script, connections=connections, flags=flags, batch_size=batch_size)

    def expect_all_points(self) -> None:
        writes, loaded_points = HEADER.unpack_from(self.state)
        self.store.expect_points(loaded_points + (writes if self.pattern is Pattern.ADD else 0))

    def expect_all_writes(self) -> None:
        """As far as a count and a sample can tell. Not after many batches at once."""
        self.expect_all_points()
        if self.pattern is not Pattern.MOVE or not isinstance(self.store, Zgeo):
            return
        sample = [Point(*site) for site in itertools.islice(
            SITE.iter_unpack(self.state[HEADER.size:]), CHECKED_POINTS)]
        in_place = sum(self.store.is_at(f"p{number}", site) for number, site in enumerate(sample))
        if in_place < len(sample) * LEAST_SHARE_IN_PLACE:
            raise BenchError(f"only {in_place} of {len(sample)} points in {self.store.label} are "
                             "where they were last moved to")


@contextmanager
def to(store: WritableStore, pattern: Pattern) -> Iterator[Traffic]:
    """The state is kept in memory, where it adds nothing to the disk's work."""
    with open(os.memfd_create("traffic"), "wb") as file:
        file.write(HEADER.pack(0, store.dataset.count) + sites_of(store.dataset, pattern))
        file.flush()
        yield Traffic(store, pattern, file.fileno())


@contextmanager
def to_copy_of(store: WritableStore, pattern: Pattern) -> Iterator[Traffic]:
    with store.taking_writes() as copy, to(copy, pattern) as traffic:
        yield traffic
