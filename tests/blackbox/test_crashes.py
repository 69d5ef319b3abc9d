"""SIGKILL at random moments. CRASH_ROUNDS says how often, and CRASH_SEED repeats the choices."""
import http.client
import json
import os
import random
import subprocess
import threading
import time

from tests.blackbox.probes import places_csv
from tests.blackbox.support import BINARY, Client, TestCase, environment, wait_until, zgeo

ROUNDS = int(os.environ.get("CRASH_ROUNDS", 4))
SEED = int(os.environ.get("CRASH_SEED", random.randrange(1 << 32)))
# From this size on, a batch rebuilds its collection in several commits.
REBUILDING_POINTS = 10000


class Writer:
    """Writes numbered batches, one at a time, and knows what the store must hold after any one."""

    def __init__(self, collection, name):
        self.path = f"/v1/{collection}/points"
        self.name = name
        self.acknowledged = 0
        self.refusal = None

    def write_until_cut_off(self, port):
        client = Client(port)
        try:
            while (reply := self.send(client, self.acknowledged + 1)).status == 200:
                self.acknowledged += 1
            self.refusal = reply.text
        except (OSError, http.client.HTTPException):
            pass
        client.close()

    def stored(self, daemon):
        reply = daemon.get(self.path, format="ndjson", where=f"writer={self.name}")
        points = map(json.loads, reply.text.splitlines() if reply.status != 404 else [])
        return {point["id"]: (point["lat"], point["properties"]["batch"]) for point in points}

    def verify(self, daemon):
        """The batch that was under way is there in full, or not at all."""
        assert self.refusal is None, self.refusal
        stored = self.stored(daemon)
        if stored != self.expected(self.acknowledged):
            self.acknowledged += 1
            assert stored == self.expected(self.acknowledged), \
                f"{self.name} holds neither batch {self.acknowledged} nor the one before it"

    def post(self, client, points):
        rows = (f"{id},{lat},{at % 180},{self.name},{batch}\n"
                for at, (id, (lat, batch)) in enumerate(points.items()))
        return client.post(self.path, "id,lat,lon,writer,batch\n" + "".join(rows))


class Replacer(Writer):
    """Each batch moves the same points."""

    def __init__(self, collection, name, size):
        super().__init__(collection, name)
        self.size = size

    def expected(self, batch):
        return {f"{self.name}-{n}": ((n + batch) % 90, batch) for n in range(self.size) if batch}

    def send(self, client, batch):
        return self.post(client, self.expected(batch))


class Appender(Writer):
    """Each batch adds a point, except that every third deletes the one before it."""

    def expected(self, batch):
        return {f"{self.name}-{n}": (n % 90, n) for n in range(1, batch + 1)
                if n % 3 == 1 or (n % 3 == 2 and n == batch)}

    def send(self, client, batch):
        if batch % 3 == 0:
            return client.request("DELETE", f"{self.path}/{self.name}-{batch - 1}")
        return self.post(client, {f"{self.name}-{batch}": (batch % 90, batch)})


class Crashes(TestCase):
    def kill_while_writing(self, daemon, writers, share):
        """Lets the first writer finish a batch, then waits for about `share` of its next ones."""
        threads = [threading.Thread(target=writer.write_until_cut_off, args=[daemon.port])
                   for writer in writers]
        pacer, before, started = writers[0], writers[0].acknowledged, time.monotonic()
        for thread in threads:
            thread.start()
        try:
            wait_until(lambda: pacer.acknowledged > before or pacer.refusal, "a write")
            time.sleep(share * max(time.monotonic() - started, 0.1))
        finally:
            self.assertIsNone(daemon.process.poll(), daemon.log)
            daemon.kill()
            for thread in threads:
                thread.join()

    def test_acknowledged_writes_survive_and_no_batch_is_half_applied(self):
        chance = random.Random(SEED)
        large = Replacer("shared", "large", REBUILDING_POINTS)
        small = [Replacer("shared", "mover", 40), Appender("shared", "appender"),
                 Replacer("other", "neighbour", 300), Appender("other", "logger")]
        daemon = self.serve()
        for number in range(ROUNDS):
            try:
                self.kill_while_writing(daemon, [large] * (number % 2) + small, chance.random())
                self.assert_store_is_sound()
                daemon = self.serve()
                for writer in [large, *small]:
                    writer.verify(daemon)
            except AssertionError as failure:
                raise AssertionError(f"round {number} with CRASH_SEED={SEED}") from failure

    def test_a_killed_import_is_all_or_nothing(self):
        chance = random.Random(SEED)
        command = ["import", "--data", str(self.data), "c"]
        started = time.monotonic()
        zgeo(*command, "-", stdin=places_csv(REBUILDING_POINTS, batch="first")).check_returncode()
        duration = time.monotonic() - started
        for number in range(1 + ROUNDS // 4):
            path = self.write_file("next.csv", places_csv(REBUILDING_POINTS, number, batch=number))
            with subprocess.Popen([BINARY, *command, path], env=environment(),
                                  stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
                time.sleep(chance.random() * duration)
                process.kill()
            self.assert_store_is_sound()
            lines = zgeo("export", "--data", self.data, "c").stdout.splitlines()
            batches = {json.loads(line)["properties"]["batch"] for line in lines}
            self.assertEqual((len(lines), len(batches)), (REBUILDING_POINTS, 1), f"seed {SEED}")
