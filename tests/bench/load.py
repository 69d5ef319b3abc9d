"""Runs the load generator, and reads the server's CPU clock around the counted requests."""
import json
import os
import statistics
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable, Iterator

from . import process
from .results import Figures
from .settings import BenchError, Settings, progress
from .systems.server import Plan, Server

TRIAL_SECONDS = 0.5


@dataclass(frozen=True)
class Job:
    """One workload on one server."""
    workload: str
    server: Server
    script: Path
    line_count: int
    plan: Plan
    connections: int | None = None
    repeats: bool = True


def write_script(server: Server, name: str, lines: Iterable[str]) -> tuple[Path, int]:
    path = server.settings.folder / "requests" / f"{name}.{server.name}"
    path.parent.mkdir(exist_ok=True)
    text = "".join(line + "\n" for line in lines)
    path.write_text(text, encoding="utf-8")
    return path, text.count("\n")


class Generator:
    """A load generator that waits for a line of input before and after its counted run."""

    def __init__(self, child: subprocess.Popen[str]) -> None:
        assert child.stdin and child.stdout
        self.orders, self.replies = child.stdin, child.stdout

    def proceed(self) -> None:
        print(file=self.orders, flush=True)

    def read_line(self) -> str:
        line: str = self.replies.readline()
        if not line:
            raise BenchError("the load generator failed")
        return line


@contextmanager
def warmed_up(job: Job, seconds: float, first_line: int) -> Iterator[Generator]:
    server = job.server
    command = process.words([
        server.settings.folder / "load", server.protocol, server.port,
        job.connections or server.connections, seconds, job.script, first_line,
        "repeat" if job.repeats else "once", job.plan.statement])
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
                          env={**os.environ, **dict(job.plan.environment)}) as child:
        generator = Generator(child)
        try:
            generator.read_line()
            yield generator
            generator.proceed()
        except BaseException:
            child.kill()
            raise


def run_together(jobs: list[Job], seconds: float, first_line: int = 0) -> list[Figures]:
    """Runs the jobs at the same time. CPU cannot be told apart, so it is not among the figures.

    A script that does not repeat is always played from its start.
    """
    with ExitStack() as stack:
        generators = [stack.enter_context(warmed_up(job, seconds, first_line if job.repeats else 0))
                      for job in jobs]
        for generator in generators:
            generator.proceed()
        figures = [json.loads(generator.read_line()) for generator in generators]
    return figures


def run(job: Job, seconds: float, first_line: int = 0) -> Figures:
    with warmed_up(job, seconds, first_line) as generator:
        before_ns = process.cpu_ns_by_process(job.server.pid)
        generator.proceed()
        figures: Figures = json.loads(generator.read_line())
        after_ns = process.cpu_ns_by_process(job.server.pid)
    spent_ns = sum(time_ns - before_ns.get(pid, 0) for pid, time_ns in after_ns.items())
    return {**figures, "cpu_us": spent_ns / 1000 / figures["requests"]}


def trial(job: Job) -> Figures:
    """A short run that is not reported: it warms the caches and tells plans apart."""
    return run(job, min(TRIAL_SECONDS, job.server.settings.round_seconds))


def medians(rounds: list[Figures]) -> Figures:
    return {metric: statistics.median(figures[metric] for figures in rounds)
            for metric in rounds[0] if metric != "next_line"}


def interleave(jobs: list[Job], settings: Settings) -> list[Figures]:
    """Every job runs once a round, so that a slow spell of the machine falls on all alike.

    Each round starts at another part of the script, and at the same part for every system.
    """
    rounds: list[list[Figures]] = [[] for _ in jobs]
    for number in range(settings.rounds if jobs else 0):
        progress(f"round {number + 1} of {settings.rounds}")
        for job, figures in zip(jobs, rounds):
            first_line = job.line_count * number // settings.rounds
            figures.append(run(job, settings.round_seconds, first_line))
    return [{**medians(figures), "cpu_spread": spread(figures)} for figures in rounds]


def spread(rounds: list[Figures]) -> float:
    """The median deviation of CPU per request, as a share of its median."""
    times_us = [figures["cpu_us"] for figures in rounds]
    middle_us = statistics.median(times_us)
    return statistics.median(abs(time_us - middle_us) for time_us in times_us) / middle_us
