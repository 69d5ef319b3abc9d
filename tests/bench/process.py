"""Starting, watching and stopping processes. Servers get one core, and clients another."""
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO, Callable, Iterator, Sequence

from .settings import BenchError

Command = Sequence[str | int | float | Path]

LOOPBACK = "127.0.0.1"
CORES = sorted(os.sched_getaffinity(0))
SERVER_CORE, CLIENT_CORE = CORES[0], CORES[-1]
HEAP_POLL_S = 0.002


def words(command: Command) -> list[str]:
    return [str(word) for word in command]


def on_server_core(command: Command) -> list[str]:
    return words(["taskset", "--cpu-list", SERVER_CORE, *command])


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def output_of(command: Command, stdin: IO[bytes] | None = None, text: str | None = None) -> str:
    done = subprocess.run(words(command), stdin=stdin, input=text, capture_output=True,
                          encoding="utf-8", cwd="/")
    if done.returncode != 0:
        raise BenchError(f"{' '.join(words(command))} failed: {done.stderr or done.stdout}")
    return done.stdout


@cache
def install(packages: tuple[str, ...]) -> None:
    script = Path(__file__).parents[2] / "scripts" / "install-packages"
    if packages and subprocess.run([script, *packages], stdout=sys.stderr).returncode != 0:
        raise BenchError(f"could not install {' '.join(packages)}")


def family_of(pid: int) -> list[int]:
    """The process and all its descendants."""
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            parents[int(stat.parent.name)] = int(stat.read_bytes().rpartition(b")")[2].split()[1])
        except OSError:
            continue  # It has just ended.
    family = [pid]
    for member in family:
        family += [child for child, parent in parents.items() if parent == member]
    return family


def cpu_ns_by_process(pid: int) -> dict[int, int]:
    """User and kernel time of every thread, by the scheduler's clock and not by sampled ticks."""
    times_ns = {}
    for member in family_of(pid):
        try:
            # What clock_getcpuclockid(3) returns on Linux; Python has no binding for it.
            times_ns[member] = time.clock_gettime_ns(~member << 3 | 2)
        except OSError:
            continue
    return times_ns


def cpu_ns_since(pid: int, before_ns: dict[int, int]) -> int:
    return sum(time_ns - before_ns.get(member, 0)
               for member, time_ns in cpu_ns_by_process(pid).items())


def suspend(pid: int) -> None:
    """Returns once every thread has stopped, which one in a flush does only after it."""
    os.kill(pid, signal.SIGSTOP)
    os.waitid(os.P_PID, pid, os.WSTOPPED)


def resume(pid: int) -> None:
    os.kill(pid, signal.SIGCONT)


def heap_bytes(pid: int) -> int:
    """Anonymous memory, which leaves out the mapped store: the kernel can drop that at will."""
    with suppress(FileNotFoundError, ProcessLookupError):  # It has ended.
        for line in Path(f"/proc/{pid}/status").read_text().splitlines():
            if line.startswith("RssAnon:"):
                return int(line.split()[1]) * 1024
    return 0


def huge_share(pid: int) -> float:
    """Of the files that the process has mapped, how much is in huge pages."""
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()[1:]
    sizes_kib = {name: int(size) for name, size, _ in map(str.split, lines)}
    return sizes_kib.get("FilePmdMapped:", 0) / (sizes_kib["Rss:"] - sizes_kib["Anonymous:"])


def read_bytes(pid: int) -> int:
    """What the process has had fetched from disk, read-ahead included."""
    counters = dict(line.split(": ") for line in Path(f"/proc/{pid}/io").read_text().splitlines())
    return int(counters["read_bytes"])


@contextmanager
def repeating(action: Callable[[], object], interval_s: float) -> Iterator[None]:
    """Repeats the action on another thread, from now until the block ends."""
    has_ended = threading.Event()

    def repeat() -> None:
        action()
        while not has_ended.wait(interval_s):
            action()

    with ThreadPoolExecutor(1) as thread:
        repeated = thread.submit(repeat)
        try:
            yield
        finally:
            has_ended.set()
        repeated.result()


@dataclass
class HeapWatch:
    pid: int
    peak_bytes: int = 0

    def look(self) -> None:
        self.peak_bytes = max(self.peak_bytes, heap_bytes(self.pid))


@contextmanager
def watching_heap(pid: int) -> Iterator[HeapWatch]:
    """The kernel keeps no peak of anonymous memory alone, so it is sampled."""
    watch = HeapWatch(pid)
    with repeating(watch.look, HEAP_POLL_S):
        yield watch


def run_for_peak_heap(command: Command, log: Path) -> int:
    """Runs the command on the server's core and returns the most heap it was seen to hold."""
    with log.open("wb") as output:
        process = subprocess.Popen(on_server_core(command), stdout=output, stderr=output)
    try:
        with watching_heap(process.pid) as heap:
            process.wait()
    finally:
        process.kill()
        process.wait()
    if process.returncode != 0:
        raise BenchError(f"{' '.join(words(command))} failed: {log.read_text()}")
    return heap.peak_bytes
