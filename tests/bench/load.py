"""Runs the load generator, and reads the server's CPU clock around the counted requests."""
import json
import os
import statistics
import subprocess
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterable, Iterator

from . import machine, process
from .results import Figures
from .settings import BenchError, Settings, progress
from .systems.server import Plan, Server

WARM_UP_SECONDS = 0.1
TRIAL_SECONDS = 0.5
ENDLESS_SECONDS, ENDLESS_REQUESTS = 10**6, 10**15


@dataclass(frozen=True)
class Job:
    """One workload on one server."""
    workload: str
    server: Server
    script: Path
    line_count: int = 1
    plan: Plan = Plan()
    connections: int | None = None
    flags: process.Command = ()  # of the load generator
    batch_size: int = 1  # the figures count writes or pipelined requests, so many to a send


def write_script(server: Server, name: str, lines: Iterable[str]) -> tuple[Path, int]:
    path = server.settings.folder / "requests" / f"{name}.{server.name}"
    path.parent.mkdir(exist_ok=True)
    text = "".join(line + "\n" for line in lines)
    path.write_text(text, encoding="utf-8")
    return path, text.count("\n")


class Generator:
    """A load generator whose connections are open. tools/load.c describes its orders."""

    def __init__(self, child: subprocess.Popen[str]) -> None:
        assert child.stdin and child.stdout
        self.child, self.orders, self.replies = child, child.stdin, child.stdout

    def order(self, line: str) -> None:
        with suppress(BrokenPipeError):  # The next read says that it has failed.
            os.write(self.orders.fileno(), f"{line}\n".encode())

    def read_line(self) -> str:
        line: str = self.replies.readline()
        if not line:
            raise BenchError("the load generator failed")
        return line

    def start(self, seconds: float = ENDLESS_SECONDS, requests: int = ENDLESS_REQUESTS) -> None:
        self.order(f"{seconds} {requests}")

    def wait(self) -> Figures:
        figures: Figures = json.loads(self.read_line())
        return figures

    def stop(self) -> Figures:
        self.order("")
        return self.wait()

    def run(self, seconds: float = ENDLESS_SECONDS, requests: int = ENDLESS_REQUESTS) -> Figures:
        self.start(seconds, requests)
        return self.wait()

    def expect_running(self) -> None:
        if self.child.poll() is not None:
            raise BenchError("the load generator failed")


@contextmanager
def launched(settings: Settings, arguments: process.Command,
             plan: Plan = Plan()) -> Iterator[Generator]:
    command = process.words([settings.folder / "load", "--statement", plan.statement, *arguments])
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
                          env={**os.environ, **dict(plan.environment)}) as child:
        generator = Generator(child)
        try:
            generator.read_line()
            yield generator
        except BaseException:
            child.kill()
            raise


@contextmanager
def connected(job: Job, first_line: int = 0) -> Iterator[Generator]:
    server = job.server
    arguments: process.Command = [*job.flags, "--first", first_line, server.protocol, server.port,
                                  job.connections or server.connections, job.script]
    with launched(server.settings, arguments, job.plan) as generator:
        yield generator


def with_costs(job: Job, work: Callable[[], Figures]) -> Figures:
    """The figures of the work, with the CPU that all of the server's threads spent meanwhile."""
    folder = job.server.settings.folder
    before_ns = process.cpu_ns_by_process(job.server.pid)
    before_bytes = machine.written_bytes(folder)
    figures = work()
    spent_ns = process.cpu_ns_since(job.server.pid, before_ns)
    after_bytes = machine.written_bytes(folder)
    count = figures["requests"] * job.batch_size
    if before_bytes is not None and after_bytes is not None:
        figures["written_bytes"] = (after_bytes - before_bytes) / count
    return {**figures, "rate": figures["rate"] * job.batch_size, "cpu_us": spent_ns / 1000 / count}


def run(job: Job, seconds: float, first_line: int = 0) -> Figures:
    with connected(job, first_line) as generator:
        generator.run(min(WARM_UP_SECONDS, seconds / 4))
        return with_costs(job, lambda: generator.run(seconds))


def trial(job: Job) -> Figures:
    """A short run that is not reported: it warms the caches and tells plans apart."""
    return run(job, min(TRIAL_SECONDS, job.server.settings.round_seconds))


def medians(rounds: list[Figures]) -> Figures:
    return {metric: statistics.median(figures[metric] for figures in rounds)
            for metric in rounds[0]}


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
