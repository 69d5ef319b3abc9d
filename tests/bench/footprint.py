"""The most heap that a batch takes, and the most disk that moves take."""
import itertools
import time
from contextlib import contextmanager
from typing import Callable, Iterator

from . import load, merges, process, traffic
from .data import PLAIN, Pattern
from .results import Figures, Line
from .settings import progress
from .shelf import Shelf
from .systems.zgeo import COLLECTION, ROUTE, Zgeo
from .traffic import BATCH_SIZE, Traffic
from .writes import NEARLY_FULL

BATCH_TITLES = {
    "100k": "100,000 points at once",
    "250k": "250,000 points at once",
    "ninth": "a ninth of the points at once",  # just too few to rebuild the collection
    "whole": "the whole collection again",
    "large": "points of 1 MB at once",
}
LARGE_POINT_BYTES = 1_000_000
WORDS_A_LARGE_POINT = 1000
# Together they are larger than the heap may be. A trial on a small store takes fewer.
MOST_LARGE_POINTS, POINTS_FOR_A_LARGE_ONE = 300, 10_000

# In a larger store each small batch writes several pages a point.
# The large batch is still far too small a share of the store to make it rebuild itself.
SMALL_BATCHES_UP_TO = 5_000_000
LARGE_BATCH_SIZE = 250_000
DISK_POLL_S = 0.05
DISK_POINTS_IN_COMPARISON = 310_000  # the full size takes minutes, and is left to bench-scale


def line_name(workload: str, size: int) -> str:
    return f"{workload}-{size}"


def send_batch(writes: Traffic, size: int, template: str | None = None) -> None:
    with load.connected(writes.job(1, size, template=template)) as writer:
        writer.run(requests=1)


def send_large_points(writes: Traffic) -> None:
    words = itertools.cycle(f"word{number:05}" for number in range(WORDS_A_LARGE_POINT))
    text = " ".join(itertools.islice(words, LARGE_POINT_BYTES // len("word00000 ")))
    count = min(MOST_LARGE_POINTS, writes.store.dataset.count // POINTS_FOR_A_LARGE_ONE + 2)
    send_batch(writes, count, f'POST\t{ROUTE}/points\t<batch>'
                              f'{{"id":"<id>","lat":<lat>,"lon":<lon>,"text":"{text}"}}')


def heap_lines(store: Zgeo) -> list[Line]:
    """Each batch meets recent rows that are nearly full, and is watched until all is merged."""
    size = store.dataset.count
    lines = []
    with traffic.to_copy_of(store, Pattern.SCATTER) as writes:
        copy = merges.store_of(writes)
        senders: dict[str, Callable[[], None]] = {
            "100k": lambda: send_batch(writes, min(size, 100_000)),
            "250k": lambda: send_batch(writes, min(size, 250_000)),
            "ninth": lambda: send_batch(writes, max(2, size // 9)),
            "whole": lambda: copy.upload(COLLECTION, store.dataset.csv_file(), updated=size),
            "large": lambda: send_large_points(writes),
        }
        for name, title in BATCH_TITLES.items():
            progress(f"heap of {store.label}: {title}")
            with process.watching_heap(copy.pid) as heap:
                if store.settings.merges:
                    merges.fill(writes, NEARLY_FULL)
                started_at_s = time.monotonic()
                senders[name]()
                load_s = time.monotonic() - started_at_s
                copy.stop()
            copy.start()
            writes.expect_all_points()
            lines.append(Line(line_name(f"heap-{name}", size), f"{size:,} points: {title}", "zgeo",
                              {"heap_mib": heap.peak_bytes / 2**20, "load_s": load_s}))
    return lines


def move_every_point(writes: Traffic) -> Figures:
    """To freshly drawn positions, so that the data as a whole is as dense as before."""
    store = merges.store_of(writes)
    settings, size = store.settings, store.dataset.count
    batch_size = BATCH_SIZE if size <= SMALL_BATCHES_UP_TO else LARGE_BATCH_SIZE
    disk_sizes = [store.disk_bytes()]
    started_at_s = time.monotonic()
    with process.watching_heap(store.pid) as heap, \
            process.repeating(lambda: disk_sizes.append(store.disk_bytes()), DISK_POLL_S), \
            load.connected(writes.job(2 if batch_size == BATCH_SIZE else 1, batch_size)) as writer:
        for number in range(1, settings.passes + 1):
            writer.run(requests=-(-size // batch_size))
            progress(f"{store.label}: every point has moved {number} of {settings.passes} times; "
                     f"disk {max(disk_sizes) / 1e6:,.0f} MB, heap {heap.peak_bytes >> 20} MiB")
        store.stop()
    load_s = time.monotonic() - started_at_s
    disk_bytes = max(*disk_sizes, store.disk_bytes())
    store.start()
    writes.expect_all_points()
    return {"heap_mib": heap.peak_bytes / 2**20, "load_s": load_s, "disk_mb": disk_bytes / 1e6}


@contextmanager
def all_moved(store: Zgeo) -> Iterator[tuple[Zgeo, Line]]:
    """A running copy in which every point has moved many times, and what that took."""
    with traffic.to_copy_of(store, Pattern.SCATTER) as writes:
        copy, size = merges.store_of(writes), store.dataset.count
        imported_mb = store.stored_bytes() / 1e6
        cap_mb = merges.backlog(copy).wal_cap_bytes / 1e6 if store.settings.merges else 0
        figures = {**move_every_point(writes), "allowed_mb": 2 * imported_mb + cap_mb}
        title = f"{size:,} points: each moved {store.settings.passes} times"
        note = (f"{imported_mb:,.0f} MB as imported, {copy.stored_bytes() / 1e6:,.0f} MB at the "
                f"end without the log, whose cap is {cap_mb:,.0f} MB")
        yield copy, Line(line_name("disk", size), title, "zgeo", figures, note)


def heap(shelf: Shelf) -> list[Line]:
    return heap_lines(shelf.all_points(Zgeo, PLAIN))


def disk(shelf: Shelf) -> list[Line]:
    with all_moved(shelf.store(Zgeo, PLAIN, DISK_POINTS_IN_COMPARISON)) as (_, line):
        return [line]
