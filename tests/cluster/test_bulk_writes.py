"""Batch PATCH, delete by query, replace, conditions and time_field in a cluster."""
import resource
import signal
import struct
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor

from tests.blackbox.support import Client
from tests.blackbox.write_model import POINTS, Model
from tests.cluster.support import (DELETE, PUT, SOMEWHERE, ClusterTest, at, csv_of, metric,
                                   now_ms, position_of, stored_point, write_entry)

DELETE_MATCHING = 11
NO_OPTIONS = bytes(5)


def second_version(kind, payload, options=NO_OPTIONS, **fields):
    return b"zgeo\x02" + write_entry(kind, "c", options + payload, **fields)[5:]


def delete_entry(query, **fields):
    return second_version(DELETE_MATCHING, struct.pack(">I", len(query)) + query, **fields)


class BulkWrites(ClusterTest):
    def setUp(self):
        super().setUp()
        self.nats = self.start_nats()
        self.a, self.b = self.join("a"), self.join("b")
        self.ok(self.a.request("PUT", "/v1/c"))

    def test_all_nodes_follow_the_model(self):
        model, position = Model(self, 3), 1
        for number in range(100):
            writer, reader = (self.a, self.b) if number % 2 else (self.b, self.a)
            position = position_of(model.step(writer, at(position)))
            model.check(reader, at(position))
        self.assert_identical(self.a, self.b, self.join("late"))

    def test_a_delete_is_decided_at_its_place_in_the_log(self):
        self.b.stop()
        for entry in [write_entry(PUT, "c", stored_point("gone") + stored_point("x"), points=2),
                      delete_entry(b"from=x&radius=1"), delete_entry(b"from=none&radius=1"),
                      write_entry(PUT, "c", stored_point("after"), points=1),
                      delete_entry(b"limit=1"), second_version(DELETE_MATCHING, b"\xff")]:
            position = self.nats.append(entry)
        self.b = self.join("b")  # it applies them all in one group
        for node in self.a, self.b:
            self.assertEqual(self.ids(node, position), ["after", "x"])
        self.b.kill()
        self.assertEqual(self.ids(self.join("b"), position), ["after", "x"])

    def test_a_delete_goes_by_the_time_of_its_entry(self):
        expiry_ms = now_ms() + 3600 * 1000
        payload = stored_point("brief", expiry_ms) + stored_point("lasting")
        self.nats.append(write_entry(PUT, "c", payload, points=2))
        position = self.nats.append(delete_entry(b"bbox=0,0,1,1", at_ms=expiry_ms))
        self.assertEqual(self.ids(self.b, position), ["brief"])

    def test_a_full_disk_before_or_in_a_delete_lets_no_later_entry_pass(self):
        pid = self.b.process.pid
        limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        upload = "POST", POINTS, csv_of(1500, "p" * 200)
        delete = "DELETE", POINTS + "?bbox=-180,-90,180,90"
        for writes in [upload, ("DELETE", POINTS + "?q=none")], [delete]:
            before = self.put(self.b, "before")
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (256 << 10, limits[1]))
            self.b.process.send_signal(signal.SIGSTOP)  # so that it reads them all as one group
            try:
                for write in writes:
                    self.ok(self.a.request(*write))
                position = self.put(self.a, "after")
            finally:
                self.b.process.send_signal(signal.SIGCONT)
            self.wait_for_state(self.b, "stalled")
            self.assertEqual(metric(self.b, "zgeo_cluster_position"), before)
            resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
            self.assertEqual(self.ids(self.b, position), self.ids(self.a))
            self.wait_for_state(self.b, "following")

    def test_options_are_read_as_documented(self):
        etag = self.a.request("PUT", POINTS + "/x", SOMEWHERE).headers["ETag"].strip('"')
        for tag, left in (bytes(8), ["x"]), (bytes.fromhex(etag), []):
            entry = second_version(DELETE, b"x", b"\x00\x01\x01" + tag + b"\x00\x00")
            self.assertEqual(self.ids(self.b, self.nats.append(entry)), left)
        self.nats.append(second_version(DELETE, b"x", b"\x20" + bytes(4)))
        self.assert_stopped(self.a, "newer zgeo")

    def test_only_new_kinds_of_write_take_the_second_version(self):
        for version, method, path, body, headers in [
                (1, "POST", "/points?on_error=skip&replace=false", [SOMEWHERE], {}),
                (1, "PUT", "/points/x", SOMEWHERE, {}), (1, "PATCH", "/points/x", SOMEWHERE, {}),
                (1, "DELETE", "/points/x", None, {}), (1, "PUT", "", {"indexed_fields": []}, {}),
                (1, "PUT", "", None, {}), (2, "PATCH", "/points/x?upsert", SOMEWHERE, {}),
                (2, "PUT", "/points/x", SOMEWHERE, {"If-Match": "*"}),
                (2, "PATCH", "/points", [{"id": "x"}], {}),
                (2, "DELETE", "/points?ids=x", None, {}),
                (2, "POST", "/points?replace", SOMEWHERE, {}),
                (2, "PUT", "", {"time_field": "t"}, {}), (1, "DELETE", "", None, {})]:
            reply = self.a.request(method, "/v1/c" + path, body, headers)
            self.ok(reply)
            found = self.nats.request("$JS.API.STREAM.MSG.GET.zgeo",
                                      b'{"seq": %d}' % position_of(reply))
            self.assertEqual(b64decode(found["message"]["data"])[4], version, f"{method} {path}")

    def test_writes_that_go_in_parts(self):
        self.put(self.a, "old")
        self.assertEqual(self.ok(self.a.post(POINTS, csv_of(5000), replace=""))["removed"], 1)
        patched = self.b.request("PATCH", POINTS, csv_of(5001), upsert="")
        self.assertEqual(self.ok(patched)["added"], 1)
        reply = self.a.request("DELETE", POINTS, {"ids": [f"p{n}" for n in range(1, 80000)]},
                               bbox="-180,-90,180,90")
        self.assertEqual(self.ok(reply), {"removed": 5000})
        self.assertEqual(self.ids(self.b, position_of(reply)), ["p0"])

    def test_a_retry_on_another_node_gets_the_first_reply(self):
        self.ok(self.a.request("PUT", "/v1/c", {"time_field": "seen"}))
        self.put(self.a, "old")
        points = [{"id": name, **SOMEWHERE, "seen": 5} for name in "xyz"]
        for key, (method, path, body, headers, expected) in enumerate([
                ("POST", "?replace", points, {}, {"added": 3, "removed": 1}),
                ("PATCH", "?on_error=skip", [{"id": "x", "seen": 1}, {"id": "none"}], {},
                 {"stale": 1, "skipped": 1}),
                ("PUT", "/new", SOMEWHERE, {"If-None-Match": "*"}, {"added": 1}),
                ("DELETE", "?where=seen=5", None, {}, {"removed": 3})]):
            first, second = [
                node.request(method, POINTS + path, body, {**headers, "Idempotency-Key": str(key)})
                for node in (self.a, self.b)]
            self.assertLessEqual(expected.items(), self.ok(first).items())
            self.assertEqual((second.json, second.headers["ETag"]),
                             (first.json, first.headers["ETag"]))
        other_condition = {"If-Match": '"other"', "Idempotency-Key": "2"}
        self.assert_error(self.b.request("PUT", POINTS + "/new", SOMEWHERE, other_condition), 412)

    def test_one_client_gets_the_courier_whichever_node_it_asks(self):
        etag = self.a.request("PUT", POINTS + "/x", SOMEWHERE).headers["ETag"]

        def claim(job):
            client = Client([self.a, self.b][job % 2].port)
            status = client.request("PATCH", POINTS + "/x", {"job": job}, {"If-Match": etag}).status
            client.close()
            return status

        with ThreadPoolExecutor(12) as pool:
            self.assertEqual(sorted(pool.map(claim, range(12))), [200] + [412] * 11)
        self.assert_identical(self.a, self.b)
