"""Checks and times the read workloads."""
from contextlib import ExitStack
from dataclasses import replace

from . import agreement, load
from .data import World
from .load import Job
from .query import Query
from .results import SYSTEM_TITLES, Figures, Line
from .settings import Settings, progress
from .systems.floor import Floor
from .systems.server import Store
from .systems.zgeo import Zgeo
from .workloads import Workload

Stores = dict[tuple[str, str], Store]  # by system and kind of data set


def check(workload: Workload, queries: list[Query], stores: Stores) -> str:
    """Returns what was confirmed, for the report."""
    zgeo = stores.get(("zgeo", workload.dataset))
    if not isinstance(zgeo, Zgeo):
        return ""
    if queries[0].forces_scan:
        zgeo.expect_scan(queries[0])
        return ""
    peers = [stores[name, workload.dataset] for name in workload.timed + workload.witnesses
             if name != "zgeo" and (name, workload.dataset) in stores]
    if not peers:
        return "answers not compared"
    sample = queries[:workload.checked_queries]
    answers = zgeo.answers(sample)
    for peer in peers:
        agreement.confirm(sample, answers, peer)
    return f"agrees with {', '.join(SYSTEM_TITLES[peer.name] for peer in peers)}"


def cheapest_job(workload: Workload, queries: list[Query], store: Store) -> tuple[Job, Figures]:
    """Tries each of the store's plans. Returns the best, and the figures of its trial."""
    script, line_count = load.write_script(store, workload.name, map(store.request, queries))
    jobs = [Job(workload.name, store, script, line_count, plan, workload.connections,
                ("--depth", workload.depth), workload.depth)
            for plan in store.plans(queries[0])]
    return min(((job, load.trial(job)) for job in jobs), key=lambda tried: tried[1]["cpu_us"])


def jobs_of(workload: Workload, queries: list[Query], stores: Stores,
            floors: ExitStack | None) -> list[Job]:
    tried = [cheapest_job(workload, queries, stores[name, workload.dataset])
             for name in workload.timed if (name, workload.dataset) in stores]
    jobs = [job for job, _ in tried]
    for job, figures in tried:
        if job.server.name == "zgeo" and "floor" in workload.timed and floors is not None:
            floor = Floor(job.server.settings, round(figures["reply_bytes"]))
            jobs.append(replace(job, server=floors.enter_context(floor.running())))
    return jobs


def measure(settings: Settings, world: World, workloads: list[Workload], stores: Stores,
            with_floor: bool) -> list[Line]:
    with ExitStack() as floors:
        jobs: list[Job] = []
        lines = []
        for workload in workloads:
            progress(f"checking and warming up {workload.name}")
            queries = workload.queries(world)
            confirmed = check(workload, queries, stores)
            for job in jobs_of(workload, queries, stores, floors if with_floor else None):
                note = confirmed if job.server.name == "zgeo" else job.plan.name
                jobs.append(job)
                lines.append(Line(workload.name, workload.title, job.server.name, {}, note))
        measured = load.interleave(jobs, settings)
    return [replace(line, figures=figures) for line, figures in zip(lines, measured)]
