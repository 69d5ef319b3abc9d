"""The file and the heap stay within bounds, and the store works on machines unlike ours."""
import random
import resource
import struct
import subprocess
import threading
import time
from pathlib import Path

from tests.blackbox import lmdb_file
from tests.blackbox.probes import heap_bytes, places_csv
from tests.blackbox.support import BINARY, TIMEOUT_S, environment, zgeo
from tests.compat.support import RELEASE
from tests.durability.support import EFFORT, TestCase, final_states, require_sound, verify

MIB = 1 << 20
AS_PID_1 = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--kill-child"]


def scattered_csv(numbers, seed):
    dice = random.Random(seed)
    return "id,lat,lon,name\n" + "".join(
        f"p{number},{dice.uniform(-80, 80):.5f},{dice.uniform(-180, 180):.5f},n{number % 1000}\n"
        for number in numbers)


def large_points(count, text_bytes):
    return "".join(f'{{"id":"p{number}","lat":{number % 80},"lon":1,"text":"{"." * text_bytes}"}}\n'
                   for number in range(count))


def peak_heap_bytes(pid, work):
    """The most RssAnon that the process has while `work` runs, or until it ends."""
    thread = threading.Thread(target=work)
    thread.start()
    peak = 0
    while thread.is_alive():
        try:
            status = Path(f"/proc/{pid}/status").read_text()
            peak = max(peak, int(status.split("RssAnon:")[1].split()[0]) * 1024)
        except (OSError, IndexError):
            pass
        time.sleep(0.002)
    return peak


class PlatformTest(TestCase):
    def page_bytes(self):
        with (self.data / "data.mdb").open("rb") as file:
            return struct.unpack_from("=I", file.read(64), 40)[0]

    def take_mixed_batches(self, env, states=None):
        """Bare points between large ones, merged often, are what LMDB splits wrongly."""
        daemon = self.serve("--write-memory", "1MiB", env=env)
        writer, = writers = self.new_writers("a", states)
        for _ in range(300):
            points = [writer.point(self.dice.randrange(3000), 850) for _ in range(30)]
            points = [point if self.dice.random() < 0.3
                      else {key: point[key] for key in ("id", "lat", "lon")} for point in points]
            state = {**(writer.state or {}), **{point["id"]: point for point in points}}
            self.ok(writer.send(daemon, ("POST", "/points", points, state)))
        daemon.stop()
        self.assertNotIn("cannot merge", daemon.log)
        self.assertEqual(self.page_bytes(), 4096)
        verify(self.data, final_states(writers))

    def large_pages(self):
        self.watch()
        return {"LD_PRELOAD": self.shim.env["LD_PRELOAD"], "DISK_SHIM_PAGE_BYTES": "16384"}

    def test_a_new_store_on_a_kernel_with_large_pages(self):
        self.take_mixed_batches(self.large_pages())

    def test_a_store_that_the_release_made_with_large_pages(self):
        env = self.large_pages()
        possible = self.make_release_store(env=env)
        self.assertEqual(self.page_bytes(), 16384)
        self.take_mixed_batches(env, {"a": possible["a"][0]})

    def test_two_processes_that_are_both_pid_1(self):
        daemon = self.serve(prefix=AS_PID_1)
        self.addCleanup(daemon.kill)
        self.ok(daemon.post("/v1/c/points", places_csv(10)))
        for command in ("check",), ("export", "c"), ("backup", self.folder / "backup"):
            done = subprocess.run([*AS_PID_1, BINARY, *command, "--data", self.data], text=True,
                                  capture_output=True, timeout=TIMEOUT_S, env=environment())
            self.assertEqual(done.returncode, 1)
            self.assertIn("has the same process id, 1, as happens between containers", done.stderr)

    def test_a_limit_on_the_address_space(self):
        upload = scattered_csv(range(30000 * min(EFFORT, 20)), 1)
        for kilobytes in 1200000, 2200000, 4300000:
            with self.subTest(kilobytes=kilobytes):
                data, limit = self.folder / str(kilobytes), (kilobytes * 1024,) * 2
                daemon = self.serve("--threads", 8, data=data, preexec_fn=lambda: (
                    resource.setrlimit(resource.RLIMIT_AS, limit)))
                count = self.ok(daemon.post("/v1/c/points", upload))["added"]
                self.ok(daemon.post("/v1/c/points", {"lat": 1, "lon": 2}))
                backup = daemon.get("/backup")
                self.assertEqual(backup.status, 200, backup.body[:300])
                daemon.stop()
                (data / "data.mdb").write_bytes(backup.body)
                self.assertIn(f"ok: {count + 1} points", zgeo("check", "--data", data).stdout)


class GrowthTest(TestCase):
    parent = None

    def file_bytes(self):
        return (self.data / "data.mdb").stat().st_size

    def test_posting_a_batch_again_and_again_levels_off(self):
        """With little memory each post rebuilds the collection; with the default, none does."""
        scale = 5 if EFFORT == 1 else 1
        for memory in "1MiB", "256MiB":
            with self.subTest(memory=memory):
                self.data = self.folder / memory
                daemon = self.serve("--write-memory", memory)
                self.ok(daemon.post("/v1/c/points", scattered_csv(range(50000 // scale), 0)))
                fresh_bytes = self.file_bytes()
                for seed in range(12 * min(EFFORT, 5)):
                    self.ok(daemon.post("/v1/c/points", scattered_csv(range(10000 // scale), seed)))
                daemon.stop()
                self.assertLess(self.file_bytes(), 3.5 * fresh_bytes)
                require_sound(self.data)

    def test_moves_beside_a_held_reader_hardly_grow_the_file(self):
        daemon = self.serve()
        self.ok(daemon.post("/v1/c/points", scattered_csv(range(20000), 0)))
        fresh_bytes = self.file_bytes()
        with lmdb_file.reading(self.data):
            for number in range(1000):
                self.ok(daemon.request("PUT", f"/v1/c/points/p{number * 20}",
                                       {"lat": number % 80, "lon": number / 10, "name": "moved"}))
            self.assertLess(self.file_bytes() - fresh_bytes, 64 * 1024)
            daemon.stop()
        self.assertLess(self.file_bytes(), 2.1 * fresh_bytes)


class HeapTest(TestCase):
    """Each task would take 36 MB or more if it kept its rows or pages on the heap."""

    WRITE_MEMORY = "4MiB"
    MOST_BYTES = 20 * MIB  # with the windows through which sorted runs are read

    def assert_upload_is_bounded(self, stored_count, body, count):
        zgeo("import", "--data", self.data, "c", "-",
             stdin=scattered_csv(range(stored_count), 0).encode(), check=True)
        daemon = self.serve("--write-memory", self.WRITE_MEMORY)
        replies = []
        peak = peak_heap_bytes(daemon.process.pid,
                               lambda: replies.append(daemon.post("/v1/c/points", body)))
        self.assertEqual(self.ok(replies[0])["updated"], count)
        self.assertLess(max(peak, heap_bytes(daemon)), self.MOST_BYTES)

    def test_large_points(self):
        self.assert_upload_is_bounded(10000, large_points(400, 90000), 400)

    def test_many_points_into_a_large_collection(self):
        self.assert_upload_is_bounded(200000, scattered_csv(range(0, 200000, 20), 1), 10000)

    def test_a_migration(self):
        subprocess.run([RELEASE, "import", "--data", self.data, "c", "-"], check=True,
                       input=large_points(400, 90000).encode(), capture_output=True)
        command = [BINARY, "import", "--data", self.data, "d", self.write_file("d", places_csv(1))]
        with subprocess.Popen(command, env=environment(ZGEO_WRITE_MEMORY=self.WRITE_MEMORY),
                              stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
            self.assertLess(peak_heap_bytes(process.pid, process.wait), self.MOST_BYTES)
            self.assertIn(b"migrating the store", process.stderr.read())
        self.assertIn("ok: 401 points", zgeo("check", "--data", self.data).stdout)
