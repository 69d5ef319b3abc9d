"""Starting, watching and stopping processes. Servers get one core, and clients another."""
import os
import socket
import subprocess
import time
from pathlib import Path
from typing import IO, Sequence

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


def heap_bytes(pid: int) -> int:
    """Anonymous memory, which leaves out the mapped store: the kernel can drop that at will."""
    for line in Path(f"/proc/{pid}/status").read_text().splitlines():
        if line.startswith("RssAnon:"):
            return int(line.split()[1]) * 1024
    return 0


def run_for_peak_heap(command: Command, log: Path) -> int:
    """Runs the command on the server's core and returns the most heap it was seen to hold."""
    peak_bytes = 0
    with log.open("wb") as output:
        process = subprocess.Popen(on_server_core(command), stdout=output, stderr=output)
    try:
        while process.poll() is None:
            peak_bytes = max(peak_bytes, heap_bytes(process.pid))
            time.sleep(HEAP_POLL_S)
    finally:
        process.kill()
        process.wait()
    if process.returncode != 0:
        raise BenchError(f"{' '.join(words(command))} failed: {log.read_text()}")
    return peak_bytes
