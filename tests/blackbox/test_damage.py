"""Data files that must be refused, those that must not, and what `zgeo check` finds."""
import random

from tests.blackbox import lmdb_file
from tests.blackbox.lmdb_file import PAGE_BYTES
from tests.blackbox.probes import POINT, places_csv
from tests.blackbox.support import TestCase, zgeo


def flip_last_bit(content):
    return content[:-1] + bytes([content[-1] ^ 1])


class Damage(TestCase):
    def setUp(self):
        super().setUp()
        self.file = self.data / "data.mdb"
        expiring = self.write_file("expiring.json", '{"lat":1,"lon":2,"ttl":86400}\n' * 3)
        places = self.write_file("places.csv", places_csv(1000))
        zgeo("import", "--data", self.data, "c", places, expiring).check_returncode()
        self.healthy = self.file.read_bytes()

    def assert_refused(self, content, phrase, env=None):
        """By every command, and none of them touches the file."""
        self.file.write_bytes(content)
        for command in [["serve", "--listen", "127.0.0.1:0"], ["check"], ["export", "c"],
                        ["import", "c", self.folder / "places.csv"],
                        ["backup", self.folder / "copy"]]:
            done = zgeo(*command, "--data", self.data, env=env)
            self.assertEqual(done.returncode, 1, (command, done.stderr))
            self.assertRegex(done.stderr, phrase)
            self.assertIn(str(self.file), done.stderr)
        self.assertEqual(self.file.read_bytes(), content)

    def test_an_emptied_file_is_refused(self):
        self.assert_refused(b"", "empty")

    def test_a_truncated_file_is_refused(self):
        whole = len(self.healthy)
        for size in (100, 2 * PAGE_BYTES, whole // 2 // PAGE_BYTES * PAGE_BYTES, whole - PAGE_BYTES,
                     whole - 1):
            with self.subTest(size):
                self.assert_refused(self.healthy[:size], "truncated")

    def test_a_foreign_file_is_refused(self):
        other = self.folder / "other"
        other.mkdir()
        with lmdb_file.writing(other) as transaction:
            transaction.put("meta", b"owner", b"another program")
        for content in (random.Random(1).randbytes(100000), bytes(100000),
                        (other / "data.mdb").read_bytes()):
            self.assert_refused(content, "not a zgeo store")

    def test_a_file_with_a_header_and_nothing_behind_it_is_refused(self):
        header, rest = self.healthy[:2 * PAGE_BYTES], len(self.healthy) - 2 * PAGE_BYTES
        for filling in (bytes(rest), b"\xff" * rest, random.Random(1).randbytes(rest)):
            self.assert_refused(header + filling, "damaged")

    def test_a_damaged_header_is_refused(self):
        page_size_at = 40
        content = bytearray(self.healthy)
        for page in (0, PAGE_BYTES):
            content[page + page_size_at:page + page_size_at + 4] = bytes(4)
        # LMDB crashes on it while holding a copy of the path, which then cannot be freed.
        self.assert_refused(bytes(content), "damaged", env={"ASAN_OPTIONS": "detect_leaks=0"})

    def test_a_newer_format_is_refused(self):
        with lmdb_file.writing(self.data) as transaction:
            transaction.put("meta", b"format", (3).to_bytes(8, "big"))
        self.assert_refused(self.file.read_bytes(), "format 3.*upgrade")

    def test_a_deleted_file_is_not_replaced_by_an_empty_store(self):
        self.file.unlink()
        for _ in range(2):
            done = zgeo("serve", "--data", self.data, "--listen", "127.0.0.1:0")
            self.assertEqual(done.returncode, 1)
            self.assertIn("missing", done.stderr)

    def test_a_second_daemon_is_kept_out(self):
        daemon = self.serve()
        for command in [["serve", "--listen", "127.0.0.1:0"],
                        ["serve", "--listen", f"127.0.0.1:{daemon.port}"]]:
            done = zgeo(*command, "--data", self.data)
            self.assertEqual(done.returncode, 1)
            self.assertIn("in use", done.stderr)
        self.assertEqual((self.data / "address").read_text(), f"127.0.0.1:{daemon.port}\n")
        self.ok(daemon.post("/v1/c/points", POINT))

    def test_a_healthy_file_that_ends_before_its_last_free_pages_opens(self):
        """LMDB never writes pages that one transaction takes and frees again."""
        for size in range(10, 40):
            with lmdb_file.writing(self.data) as transaction:
                transaction.put("meta", b"passing", bytes(size * 10 * PAGE_BYTES))
                transaction.delete("meta", b"passing")
            if self.file.stat().st_size < lmdb_file.claimed_bytes(self.data):
                break
        self.assertLess(self.file.stat().st_size, lmdb_file.claimed_bytes(self.data))
        self.assert_store_is_sound()
        daemon = self.serve()
        self.assertEqual(self.ok(daemon.post("/v1/c/points", places_csv(2000)))["added"], 1000)
        self.assert_store_is_sound()

    def assert_check_finds(self, damage, phrase):
        self.file.write_bytes(self.healthy)
        with lmdb_file.writing(self.data) as transaction:
            damage(transaction)
        done = zgeo("check", "--data", self.data)
        self.assertEqual(done.returncode, 1, done.stdout)
        self.assertIn(phrase, done.stderr)

    def test_check_finds_a_lost_a_changed_and_a_stray_row_in_each_table(self):
        self.assertEqual(zgeo("check", "--data", self.data).stdout,
                         "ok: 1003 points in 1 collection\n")
        for table in ("points", "ids", "terms", "tiers", "expiry"):
            self.file.write_bytes(self.healthy)
            with lmdb_file.writing(self.data) as transaction:
                key, value = transaction.rows(table)[-1]
            changed = flip_last_bit(value) if value else b"?"
            for name, damage in {"lost": lambda edit: edit.delete(table, key),
                                 "changed": lambda edit: edit.put(table, key, changed),
                                 "stray": lambda edit: edit.put(table, key + b"?", value),
                                 "unowned": lambda edit: edit.put(table, b"\x7f?", value)}.items():
                with self.subTest(table=table, row=name):
                    self.assert_check_finds(damage, "damaged" if table == "points" else table)

    def test_check_finds_damage_in_the_meta_table(self):
        with lmdb_file.writing(self.data) as transaction:
            entry = dict(transaction.rows("meta"))[b"collection/c"]
        empty = (99).to_bytes(4, "big") + bytes(16)
        miscounted = flip_last_bit(entry[:20]) + entry[20:]
        narrowed = entry[:31] + entry[23:27] + entry[35:]  # a box's east is its west
        retyped = entry[:-1] + b"\x20"
        for key, value in [(b"collection/c", miscounted), (b"collection/c", entry[:5]),
                           (b"collection/c", narrowed), (b"collection/c", retyped),
                           (b"collection/c", entry[:22]),
                           (b"collection/c", entry[:20] + b"not JSON" + entry[20:]),
                           (b"collection/c", entry + b"not JSON"), (b"last_number", bytes(8)),
                           (b"collection/d", empty), (b"log_position", b"?")]:
            with self.subTest(key=key, value=value):
                self.assert_check_finds(lambda edit: edit.put("meta", key, value), "meta")
        self.assert_check_finds(lambda edit: edit.delete("meta", b"collection/c"), "own 0")

    def test_check_reports_overwritten_pages_instead_of_crashing(self):
        chance = random.Random(1)
        zgeo("backup", "--data", self.data, self.folder / "copy").check_returncode()
        compact = (self.folder / "copy" / "data.mdb").read_bytes()  # every page of it is in use
        for start in range(2 * PAGE_BYTES, len(compact), 5 * PAGE_BYTES):
            kept = start + chance.choice([0, 16, 2048])
            self.file.write_bytes(compact[:kept] + chance.randbytes(start + PAGE_BYTES - kept)
                                  + compact[start + PAGE_BYTES:])
            done = zgeo("check", "--data", self.data)
            self.assertEqual(done.returncode, 1, (start, done.stderr))
            self.assertIn("damaged", done.stderr)

    def test_a_query_that_meets_a_damaged_row_fails_alone(self):
        with lmdb_file.writing(self.data) as transaction:
            transaction.put("ids", b"\x01p1", b"short")
        daemon = self.serve()
        self.assert_error(daemon.get("/v1/c/points/p1"), 500, "zgeo check")
        self.ok(daemon.get("/v1/c/points/p2"))
        self.assertIn("error: the store's ids table is damaged", daemon.log)
