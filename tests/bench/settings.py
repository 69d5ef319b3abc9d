"""What every part of a run shares: folders, durations and the way to speak up."""
import sys
import time
from dataclasses import dataclass
from pathlib import Path

STARTED_AT_S = time.monotonic()


class BenchError(Exception):
    """The run cannot give honest figures."""


@dataclass(frozen=True)
class Settings:
    build: Path
    rounds: int
    round_seconds: float
    reuses_stores: bool
    merges: int  # that a sustained run spans; with 0, every run is brief
    brief_seconds: float  # of a write workload that is not sustained
    connections: tuple[int, ...]  # on which single writes are timed
    sustains_all: bool
    cycle_share: float  # of the writes between two merges, how many are paced beside reads
    passes: int  # how often every point moves before the disk is measured

    @property
    def folder(self) -> Path:
        return self.build / "bench"


def progress(message: str) -> None:
    """Standard output is kept for the report."""
    print(f"[{time.monotonic() - STARTED_AT_S:4.0f} s] {message}", file=sys.stderr, flush=True)
