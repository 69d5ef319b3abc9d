"""The figures of one run, as they are saved."""
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

Figures = dict[str, float]  # by metric; a metric's name ends in its unit

SYSTEM_TITLES = {"zgeo": "zgeo", "redis": "Redis", "redis-as-loaded": "Redis as loaded",
                 "redis-hashes": "Redis with HSET", "release": "zgeo 0.1",
                 "postgis": "PostGIS", "kd-tree": "cKDTree", "floor": "network floor"}


@dataclass
class Line:
    """One workload on one system."""
    workload: str
    title: str
    system: str
    figures: Figures
    note: str = ""


@dataclass
class Results:
    facts: dict[str, str]  # hardware, versions and method
    lines: list[Line] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # of groups, whose lines are missing

    def figure(self, workload: str, system: str, metric: str) -> float | None:
        for line in self.lines:
            if (line.workload, line.system) == (workload, system):
                return line.figures.get(metric)
        return None

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1) + "\n")

    @staticmethod
    def read(path: Path) -> "Results":
        saved = json.loads(path.read_text())
        return Results(saved["facts"], [Line(**line) for line in saved["lines"]],
                       saved["failures"])
