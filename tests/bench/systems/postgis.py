"""PostGIS in a cluster of its own, with all of the table and its indexes in shared memory."""
import os
import pwd
import shutil
import signal
import tempfile
import time
from pathlib import Path

from .. import process
from ..data import RICH
from ..query import Answer, Hit, Kind, Query
from ..results import Figures
from . import postgis_sql
from .server import FIRST_QUERY, Plan, Store

USER = "bench"  # also in tools/postgres.c
END_OF_ANSWER = "end of answer"

SETTINGS = {
    "listen_addresses": process.LOOPBACK,
    "unix_socket_directories": "",
    "maintenance_work_mem": "1GB",
    "work_mem": "512MB",
    # A load into a new table then skips the write-ahead log.
    "wal_level": "minimal",
    "max_wal_senders": "0",
    "max_wal_size": "8GB",
    # Planning or compiling would cost more than most of these statements do.
    "plan_cache_mode": "force_generic_plan",
    "jit": "off",
    "random_page_cost": "1",
    # There is one core, and nothing else should use it.
    "max_parallel_workers": "0",
    "max_parallel_workers_per_gather": "0",
    "autovacuum": "off",
    "track_activities": "off",
    "update_process_title": "off",
}


def program(name: str) -> Path:
    """Debian keeps the server's programs off the PATH, in a folder for each version."""
    found = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return found[-1] if found else Path(name)


def owner() -> pwd.struct_passwd:
    """PostgreSQL refuses to run as root."""
    return pwd.getpwnam("postgres") if os.geteuid() == 0 else pwd.getpwuid(os.geteuid())


def as_owner(command: process.Command) -> process.Command:
    if os.geteuid() != 0:
        return command
    return ["setpriv", "--reuid", owner().pw_uid, "--regid", owner().pw_gid, "--clear-groups",
            *command]


def answer_of(query: Query, text: str) -> Answer:
    rows = [line.split("|") for line in text.splitlines()]
    if query.kind in (Kind.COUNT, Kind.GRID):
        return Answer(counts=tuple(int(row[0]) for row in rows))
    return Answer(hits=tuple(Hit(row[0], float(row[1])) for row in rows))


class Postgis(Store):
    name = "postgis"
    protocol = "postgres"
    packages = ("postgresql", "postgresql-postgis|postgresql-15-postgis-3")
    connections = 4  # a process each, so that more would only add switches between them
    stop_signal = signal.SIGINT  # the fast shutdown
    tolerance_m = 0.1  # Its sphere is 3 cm smaller.
    is_loading = False

    def make_folder(self) -> None:
        """As root, a link to a folder outside the build, which `postgres` may not reach."""
        if os.geteuid() != 0:
            super().make_folder()
            return
        outside = tempfile.mkdtemp(prefix="zgeo-bench-", dir="/var/tmp")
        os.chown(outside, owner().pw_uid, owner().pw_gid)
        self.folder.parent.mkdir(exist_ok=True)
        self.folder.symlink_to(outside)

    def remove_folder(self) -> None:
        shutil.rmtree(self.folder.resolve(), ignore_errors=True)
        self.folder.unlink(missing_ok=True)

    @property
    def cluster(self) -> Path:
        return self.folder.resolve() / "cluster"

    def buffer_bytes_a_point(self) -> int:
        return 600 if self.dataset.kind == RICH else 250

    def command(self) -> process.Command:
        buffers_mb = 128 + self.dataset.count * self.buffer_bytes_a_point() // 2**20
        settings = {**SETTINGS, "port": str(self.port), "shared_buffers": f"{buffers_mb}MB"}
        return as_owner([program("postgres"), "-D", self.cluster,
                         *(f"--{name}={value}" for name, value in settings.items())])

    def psql(self, *commands: str) -> process.Command:
        return [program("psql"), "--no-psqlrc", "--quiet", "--no-align", "--tuples-only",
                "--set=ON_ERROR_STOP=1", f"--host={process.LOOPBACK}", f"--port={self.port}",
                f"--username={USER}", "--dbname=postgres",
                *(f"--command={command}" for command in commands)]

    def call(self, *commands: str) -> str:
        return process.output_of(self.psql(*commands)).strip()

    def run_script(self, script: str) -> str:
        """For more than a command line can hold."""
        return process.output_of(self.psql(), text=script)

    def probe(self) -> None:
        if self.is_loading:
            self.call("SELECT 1")
        else:
            self.answers([FIRST_QUERY], self.plans(FIRST_QUERY)[0])

    def load_script(self) -> list[str]:
        return postgis_sql.load_script(self.dataset.kind)

    def load(self, source: Path) -> Figures:
        process.output_of(as_owner([program("initdb"), "--no-sync", "--auth=trust", "-U", USER,
                                    "--encoding=UTF8", "--locale=C", self.cluster]))
        self.is_loading = True
        with source.open("rb") as rows, self.running():
            self.call(*(f"CREATE EXTENSION {name}" for name in postgis_sql.EXTENSIONS))
            started_at_s = time.monotonic()
            process.output_of(self.psql(*self.load_script()), stdin=rows)
            load_s = time.monotonic() - started_at_s
            self.call("VACUUM (FREEZE, ANALYZE) points", "CHECKPOINT")
        self.is_loading = False
        return {"load_s": load_s}

    def warm(self) -> None:
        self.call("SELECT pg_prewarm('points')",
                  "SELECT pg_prewarm(indexrelid) FROM pg_index WHERE indrelid = 'points'::regclass")

    def version(self) -> str:
        return self.call("SELECT format('PostGIS %s on PostgreSQL %s', postgis_lib_version(),"
                         " split_part(current_setting('server_version'), ' ', 1))")

    def point_count(self) -> int:
        return int(self.call("SELECT count(*) FROM points"))

    def stored_bytes(self) -> int:
        return int(self.call("SELECT pg_total_relation_size('points')"))

    def plans(self, query: Query) -> list[Plan]:
        return postgis_sql.plans(self.dataset.kind, query)

    def request(self, query: Query) -> str:
        return "\t".join(postgis_sql.parameters(query))

    def answers(self, queries: list[Query], plan: Plan) -> list[Answer]:
        script = [f"PREPARE asked AS {plan.statement};"]
        for query in queries:
            values = ", ".join(f"'{value}'" for value in postgis_sql.parameters(query))
            script += [f"EXECUTE asked ({values});" if values else "EXECUTE asked;",
                       f"\\echo {END_OF_ANSWER}"]
        environment = [f"{name}={value}" for name, value in plan.environment]
        output = process.output_of(["env", *environment, *self.psql()], text="\n".join(script))
        return [answer_of(query, text)
                for query, text in zip(queries, output.split(END_OF_ANSWER + "\n"))]
