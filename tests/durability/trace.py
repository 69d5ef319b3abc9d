"""Runs zgeo under disk_shim.c, and reads what that has recorded."""
import os
from pathlib import Path
from typing import NamedTuple

from tests.blackbox.support import ROOT

SHIM = Path(os.environ.get("DISK_SHIM", ROOT / "build" / "disk-shim.so"))
assert SHIM.exists(), f"{SHIM} is missing: run make test-durability"

KILL, PAUSE = 0, -1  # in place of an errno
FOR_EVER = 10**9


class Event(NamedTuple):
    kind: str
    path: str  # below the root
    number: int  # an offset, a size, a client's port or an errno
    data: bytes  # what was written, the new path, a status line or the call that failed

    @property
    def name(self):
        return os.path.basename(self.path)

    def __str__(self):
        return f"{self.kind} {self.path} at {self.number}, {len(self.data)} bytes"


class Shim:
    """Watches everything below `root`, and keeps its own files in `folder`."""

    def __init__(self, root, folder, is_recording=True):
        self.root = root
        self.trace = folder / "trace"
        self.fault = folder / "fault"
        self.trace.write_bytes(b"")
        self.heal()
        self.env = {"LD_PRELOAD": str(SHIM), "DISK_SHIM_ROOT": str(root),
                    "DISK_SHIM_FAULT": str(self.fault),
                    "DISK_SHIM_TRACE": str(self.trace) if is_recording else ""}

    def inject(self, call, name, first, error, count=FOR_EVER):
        draft = self.fault.with_suffix(".new")
        draft.write_text(f"{call} {name} {first} {first + count - 1} {error}")
        draft.rename(self.fault)

    def heal(self):
        self.fault.unlink(missing_ok=True)

    def events(self):
        """All that are whole so far."""
        events, root = [], str(self.root)
        with self.trace.open("rb") as trace:
            while (line := trace.readline()).endswith(b"\n"):
                kind, path, number, size = line.decode().split("\t")
                data = trace.read(int(size))
                if len(data) < int(size):
                    break
                if kind == "rename":
                    data = data[len(root) + 1:]
                events.append(Event(kind, path[len(root) + 1:], int(number), data))
        return events

    def faults(self):
        return [event for event in self.events() if event.kind == "fault"]
