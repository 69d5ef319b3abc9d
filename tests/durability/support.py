"""What the durability tests share: a watched folder, and the proof that a store has its writes."""
import collections
import os
import random
import shutil
import tempfile
from pathlib import Path

from tests.blackbox import support
from tests.blackbox.support import Daemon, zgeo
from tests.compat.support import RELEASE
from tests.durability.disk import Disk, Fate
from tests.durability.trace import Shim
from tests.durability.workload import WRITE_MEMORY, Writer, points_of, run_all

SEED = int(os.environ.get("TEST_SEED") or 1)
EFFORT = int(os.environ.get("DURABILITY_EFFORT") or 1)


class Loss(AssertionError):
    """A store is damaged, or holds what it must not."""


def exported(data, name):
    done = zgeo("export", "--data", data, name)
    if done.returncode != 0 and "no collection" not in done.stderr:
        raise Loss(f"export: {done.stderr}")
    return points_of(done.stdout) if done.returncode == 0 else None


def served(daemon, name):
    reply = daemon.get(f"/v1/{name}/points", format="ndjson")
    if reply.status not in (200, 404):
        raise Loss(f"GET: {reply.text}")
    return points_of(reply.text) if reply.status == 200 else None


def require_one_of(states, found, what):
    if found not in states:
        first, found = states[0] or {}, found or {}
        wrong = sorted(name for name in {*first, *found} if first.get(name) != found.get(name))
        raise Loss(f"{what} has {len(found)} points for {len(first)}, and differs in {wrong[:8]}")


def require_sound(data):
    checked = zgeo("check", "--data", data)
    if checked.returncode != 0:
        raise Loss(f"check: {checked.stderr}")


def read_offline(data, possible):
    """`possible` has a list of states for each collection. Returns the ones that are there."""
    found = dict.fromkeys(possible)
    if (data / "data.mdb").exists():
        require_sound(data)
        found = {name: exported(data, name) for name in possible}
    for name, states in possible.items():
        require_one_of(states, found[name], f"the export of {name}")
    return found


def verify(data, possible):
    """The commands, and then a daemon, find the same possible state, and leave a sound store."""
    found = read_offline(data, possible)
    daemon = Daemon(data, *WRITE_MEMORY)
    try:
        for name, state in found.items():
            require_one_of([state], served(daemon, name), f"the daemon's {name}")
    finally:
        daemon.stop()
        daemon.log_file.close()
    require_sound(data)


def final_states(writers):
    return {writer.name: writer.possible_states() for writer in writers}


def states_after(events, writers):
    replies = collections.Counter(event.number for event in events if event.kind == "reply")
    return {writer.name: writer.possible_states(sum(replies[port] for port in writer.ports))
            for writer in writers}


def file_contents(data):
    return {each.name: each.read_bytes() for each in data.iterdir()
            if each.name not in ("lock.mdb", "address")}


class TestCase(support.TestCase):
    """The data directory is in `root`, which a shim can watch."""

    # The disk is simulated, so real flushes would only take time.
    parent = "/dev/shm"

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="zgeo-test-", dir=self.parent)).resolve()
        self.addCleanup(shutil.rmtree, self.folder)
        self.root = self.folder / "root"
        self.data = self.root / "data"
        self.image = self.folder / "image"
        self.dice = random.Random(SEED)
        self.root.mkdir()

    def watch(self):
        """Starts a new trace, and remembers the files as they are before it."""
        self.before = self.folder / "before"
        self.copy(self.root, self.before)
        self.shim = Shim(self.root, self.folder)

    def copy(self, source, target):
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(source, target)

    def serve_watched(self, **env):
        return self.serve(*WRITE_MEMORY, env={**self.shim.env, **env})

    def new_writers(self, names="ab", states=None):
        return [Writer(name, self.dice.random(), (states or {}).get(name)) for name in names]

    def write(self, daemon, writers, count):
        run_all(writers, daemon.port, count)
        for writer in writers:
            self.assertEqual([reply.text for reply in writer.failures], [], daemon.log)
            self.assertFalse(writer.doubtful, daemon.log)

    def make_release_store(self, **options):
        """Returns the only possible state of each collection."""
        daemon = self.serve(binary=RELEASE, **options)
        writers = self.new_writers()
        self.write(daemon, writers, 10)
        for writer in writers:
            self.ok(writer.send(daemon, writer.put(range(300), 100)))
        daemon.stop()
        return final_states(writers)

    def verify_power_cut(self, possible):
        """Cuts the power after the last event, losing all that was not flushed."""
        disk = Disk(self.before)
        for event in self.shim.events():
            disk.apply(event)
        disk.save(self.image, Fate.all(self.dice)[0])
        verify(self.image / "data", possible)
