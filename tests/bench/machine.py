"""The hardware and the method, without which a figure means nothing."""
import os
import platform
import re
import time
from pathlib import Path

from . import process
from .settings import Settings

FLUSHES = 200
SECTORS_WRITTEN_FIELD, SECTOR_BYTES = 6, 512


def processor() -> str:
    fields = dict(re.findall(r"^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    name: str = fields.get("model name", platform.machine())
    if "cpu family" in fields:
        name += f" (family {fields['cpu family']}, model {fields['model']})"
    return name + (", virtual" if "hypervisor" in fields.get("flags", "") else "")


def flush_us(folder: Path) -> float:
    """What one durable write costs on this disk, which bounds every system's adds."""
    path = folder / "flush-probe"
    with path.open("wb", buffering=0) as file:
        started_at_s = time.monotonic()
        for _ in range(FLUSHES):
            os.pwrite(file.fileno(), bytes(4096), 0)
            os.fdatasync(file.fileno())
        elapsed_s = time.monotonic() - started_at_s
    path.unlink()
    return elapsed_s * 1e6 / FLUSHES


def written_bytes(folder: Path) -> int | None:
    """By anyone, to the folder's disk, if it has one. A process's own count will not do: it takes
    a change to a large folio of the page cache for a write of all of it."""
    device = folder.stat().st_dev
    counters = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat")
    if not counters.exists():
        return None
    return int(counters.read_text().split()[SECTORS_WRITTEN_FIELD]) * SECTOR_BYTES


def facts(settings: Settings) -> dict[str, str]:
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    return {
        "Hardware": f"{processor()}, {os.cpu_count()} cores, {memory_gib:.0f} GiB; "
                    f"a 4 KiB write and its flush take {flush_us(settings.folder):.0f} µs",
        "System": f"{system}, Linux {platform.release()}; "
                  f"load average {os.getloadavg()[0]:.1f} at the start",
        "Method": f"server on core {process.SERVER_CORE}, client on core {process.CLIENT_CORE}; "
                  f"medians of {settings.rounds} interleaved rounds of {settings.round_seconds} s",
    }
