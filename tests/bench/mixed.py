"""What writes cost the reads beside them, and what an upload costs the writes beside it."""
import time
from contextlib import ExitStack

from . import load, merges, process, reads, traffic
from .data import FLEET, PLAIN, RICH, Dataset, Pattern
from .load import Generator, Job
from .results import Figures, Line
from .settings import BenchError, progress
from .shelf import Shelf
from .systems.redis import Redis
from .systems.server import Store, WritableStore
from .systems.zgeo import Release, Zgeo
from .traffic import BATCH_SIZE, Traffic
from .workloads import BESIDE_RECENT_ROWS, NEAREST, QUIET, Workload
from .writes import USUAL_CONNECTIONS

FULL_BY_BATCHES, FULLEST, NEAR_PEAK = 0.75, 0.98, 0.9
KEEP_ALIVE_S = 2  # a daemon that has had no write for 10 s merges
CHECKED_QUERIES = 50
MOVES_A_SECOND = 10_000
PACED_CONNECTIONS = 256  # enough that a move seldom waits for one
MOVES_A_SECOND_IN_UPLOAD = 1000
UPLOADS = 3


def reading(shelf: Shelf, workload: Workload, store: Store) -> Job:
    return reads.cheapest_job(workload, workload.queries(shelf.world), store)[0]


def quiet_reads(shelf: Shelf) -> list[Line]:
    with ExitStack() as stack:
        stores: reads.Stores = {
            (system.name, kind): stack.enter_context(shelf.all_points(system, kind).serving())
            for system in (Zgeo, Release) for kind in (PLAIN, RICH)}
        lines = reads.measure(shelf.settings, shelf.world, list(QUIET), stores, with_floor=False)
    return lines


def expect_same_once_merged(shelf: Shelf, store: Zgeo, workloads: list[Workload]) -> None:
    queries = [query for workload in workloads
               for query in workload.queries(shelf.world)[:CHECKED_QUERIES]]
    before = store.answers(queries)
    store.stop()
    store.start()
    for query, recent, merged in zip(queries, before, store.answers(queries)):
        if recent != merged:
            raise BenchError(f"{query} gave {recent} before the merge and {merged} after it")


def fullest_recent_bytes(store: Zgeo) -> float:
    """Just under their limit, if they get there. Where few points move often, the log fills first,
    and recent rows rise and fall as old versions are dropped. A trial cycle shows how high."""
    with traffic.to_copy_of(store, Pattern.MOVE) as moves:
        states = merges.write_until(moves, BATCH_SIZE, lambda _: False)
        moves.store.kill()
    peak_bytes = max(state.recent_bytes for state in states)
    just_under_bytes = states[0].recent_limit_bytes * FULLEST
    return just_under_bytes if peak_bytes >= just_under_bytes else peak_bytes * NEAR_PEAK


def fill_recent_rows(moves: Traffic, aim_bytes: float) -> None:
    """Batches are quick, and single writes leave memory as real use does."""
    merges.write_until(moves, BATCH_SIZE,
                       lambda now: now.recent_bytes >= aim_bytes * FULL_BY_BATCHES)
    merges.write_until(moves, 1,
                       lambda now: now.recent_bytes >= aim_bytes or now.fullness >= FULLEST)


def beside_recent_rows(shelf: Shelf, store: Zgeo) -> list[Line]:
    """Two copies of one store, of which one is written to, so that rounds can be interleaved."""
    workloads = [workload for workload in BESIDE_RECENT_ROWS
                 if workload.dataset == store.dataset.kind]
    aim_bytes = fullest_recent_bytes(store)
    with store.taking_writes() as quiet, traffic.to_copy_of(store, Pattern.MOVE) as moves:
        full = merges.store_of(moves)
        jobs = [reading(shelf, workload, each) for workload in workloads for each in (quiet, full)]
        progress(f"filling the recent rows of {store.label}")
        fill_recent_rows(moves, aim_bytes)
        with load.connected(moves.job(1)) as writer, \
                process.repeating(lambda: writer.run(requests=1), KEEP_ALIVE_S):
            measured = iter(load.interleave(jobs, shelf.settings))
        after = merges.backlog(full)
        if after.merging or after.merges_total > 0:
            raise BenchError(f"{store.label} merged its recent rows before all was measured")
        expect_same_once_merged(shelf, full, workloads)
    return [line for workload in workloads for line in (
        Line(f"{workload.name}-quiet", f"{workload.title}, quiet", "zgeo", next(measured)),
        Line(f"{workload.name}-full", f"{workload.title}, recent rows full", "zgeo", next(measured),
             after.describe()))]


def recent(shelf: Shelf) -> list[Line]:
    return (beside_recent_rows(shelf, shelf.all_points(Zgeo, RICH))
            + beside_recent_rows(shelf, shelf.fleet(Zgeo, FLEET)))


def through_a_merge(moves: Traffic, reader: Generator, mover: Generator) -> tuple[Figures, Figures]:
    store = merges.store_of(moves)
    settings = store.settings
    if settings.merges:
        merges.fill(moves, 1 - settings.cycle_share)
    mover.start()
    reader.start()
    if settings.merges:
        merges.await_ends(store, 1, mover)
    else:
        time.sleep(settings.brief_seconds)
    return reader.stop(), mover.stop()


def beside_moves(shelf: Shelf) -> list[Line]:
    """At this rate a merge comes less than once a minute. Batches therefore skip the start of
    each cycle, which can only give the merges more weight than they have."""
    settings = shelf.settings
    with traffic.to_copy_of(shelf.fleet(Zgeo, FLEET), Pattern.MOVE) as moves:
        job = reading(shelf, NEAREST, moves.store)
        alone = load.interleave([job], settings)[0]
        with load.connected(job) as reader, \
                load.connected(moves.job(PACED_CONNECTIONS, rate=MOVES_A_SECOND)) as mover:
            progress(f"reads beside {MOVES_A_SECOND:,} moves a second")
            cycles = [through_a_merge(moves, reader, mover) for _ in range(settings.merges or 1)]
        moves.expect_all_writes()
    note = (f"the worst of {settings.merges} cycles, each the last {settings.cycle_share:.0%} of "
            "the writes before a merge, and that merge" if settings.merges else "without merges")
    return [Line("fleet-alone", "fleet: nearest 10, no writes", "zgeo", alone),
            Line("fleet-beside", f"fleet: nearest 10, beside {MOVES_A_SECOND:,} moves a second",
                 "zgeo", max((read for read, _ in cycles), key=lambda read: read["p99_us"]), note),
            Line("paced", "fleet: paced moves, beside those reads", "zgeo",
                 min((moved for _, moved in cycles), key=lambda moved: moved["rate"]), note)]


def beside_adds_to(shelf: Shelf, store: WritableStore) -> list[Line]:
    settings = shelf.settings
    with traffic.to_copy_of(store, Pattern.ADD) as adds:
        job = reading(shelf, NEAREST, adds.store)
        alone = load.run(job, settings.brief_seconds)
        with load.connected(job) as reader, load.connected(adds.job(USUAL_CONNECTIONS)) as adder:
            adder.start()
            read = reader.run(settings.brief_seconds)
            added = adder.stop()
        adds.expect_all_writes()
    return [Line("reads-alone", "nearest 10, no writes", store.name, alone),
            Line("reads-beside-adds", "nearest 10, beside adds flat out", store.name, read,
                 "a short run"),
            Line("adds-beside-reads", "single adds, beside those reads", store.name, added)]


def beside_adds(shelf: Shelf) -> list[Line]:
    return (beside_adds_to(shelf, shelf.all_points(Zgeo, PLAIN))
            + beside_adds_to(shelf, shelf.all_points(Redis, PLAIN)))


def moves_in_upload(store: Zgeo, uploaded: Dataset) -> Figures:
    source = uploaded.csv_file()
    with traffic.to_copy_of(store, Pattern.MOVE) as moves, \
            load.connected(moves.job(USUAL_CONNECTIONS, rate=MOVES_A_SECOND_IN_UPLOAD)) as mover:
        mover.start()
        started_at_s = time.monotonic()
        merges.store_of(moves).upload("upload", source, added=uploaded.count)
        upload_ms = (time.monotonic() - started_at_s) * 1000
        figures = mover.stop()
        moves.expect_all_writes()
    return {**figures, "p99_ms": figures["p99_us"] / 1000, "upload_ms": upload_ms}


def beside_upload(shelf: Shelf) -> list[Line]:
    uploaded = Dataset(shelf.world, PLAIN, shelf.points)
    lines = []
    for system, uploads in (Zgeo, UPLOADS), (Release, 1):
        store = shelf.fleet(system, FLEET)
        worst = max((moves_in_upload(store, uploaded) for _ in range(uploads)),
                    key=lambda figures: figures["p99_ms"] / figures["upload_ms"])
        lines.append(Line("upload", f"fleet: paced moves, beside an upload of {shelf.points:,}",
                          store.name, worst, f"the upload took {worst['upload_ms']:,.0f} ms"))
    return lines
