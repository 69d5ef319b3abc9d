"""NATS's limits on a message, and the bounds on a node's own work."""
import json
import os
import signal
import struct
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor

from tests.blackbox.support import Client, wait_until
from tests.cluster.support import (PUT, ClusterTest, at, csv_of, metric, part_entry, position_of,
                                   stored_point, write_entry)


def account(max_payload):
    return ("accounts { A { jetstream: enabled, users: [{user: ann, password: x}], "
            f"limits {{ max_payload: {max_payload} }} }} }}\nno_auth_user: ann")


class LimitsTest(ClusterTest):
    def upload(self, node, count, prefix="p"):
        """On a connection of its own. Returns the write's position."""
        client = Client(node.port)
        self.addCleanup(client.close)
        reply = client.post("/v1/c/points", csv_of(count, prefix))
        self.assertEqual(self.ok(reply)["added"], count)
        return position_of(reply)

    def test_an_upload_heeds_the_max_payload_of_the_account(self):
        self.start_nats(account(65536))
        a, b = self.join("a"), self.join("b")
        self.assertEqual(len(self.ids(b, self.upload(a, 2000))), 2000)

    def test_an_upload_heeds_the_max_msg_size_of_the_stream(self):
        nats = self.start_nats()
        a = self.join("a")
        config = {**nats.stream_info()["config"], "max_msg_size": 65536}
        nats.request("$JS.API.STREAM.UPDATE.zgeo", json.dumps(config).encode())
        self.assertEqual(len(self.ids(a, self.upload(a, 2000))), 2000)

    def restart_with_a_lower_limit(self, nats, limit):
        nats.config.write_text(nats.config.read_text().replace(str(limit), "50000"))
        nats.start()

    def test_writes_in_flight_outlast_a_limit_that_shrinks_on_reconnecting(self):
        nats = self.start_nats(account(1000000))
        a, b = self.join("a"), self.join("b")
        nats.process.send_signal(signal.SIGSTOP)
        with ThreadPoolExecutor() as pool:
            # One entry, and parts.
            uploads = [pool.submit(self.upload, a, *each) for each in [(2000, "p"), (9000, "q")]]
            wait_until(lambda: metric(a, "zgeo_queued_write_bytes") > 1300000, "both to be sent")
            nats.kill()
            self.restart_with_a_lower_limit(nats, 1000000)
        self.assertEqual(len(self.ids(b, max(each.result() for each in uploads))), 11000)

    def test_an_upload_that_is_partly_in_the_log_outlasts_a_limit_that_shrinks(self):
        nats = self.start_nats(account(70000))
        a, b = self.join("a"), self.join("b")
        # A stream that refuses what does not fit holds the upload after its third part.
        config = nats.stream_info()["config"]
        nats.request("$JS.API.STREAM.UPDATE.zgeo",
                     json.dumps({**config, "max_msgs": 3, "discard": "new"}).encode())
        with ThreadPoolExecutor() as pool:
            upload = pool.submit(self.upload, a, 5000)
            self.ok(b.get("/v1", headers=at(3)))
            nats.stop()
            self.restart_with_a_lower_limit(nats, 70000)
            nats.request("$JS.API.STREAM.UPDATE.zgeo", json.dumps(config).encode())
        self.assertEqual(len(self.ids(b, upload.result())), 5000)
        self.assert_identical(a, b)

    def test_many_uploads_take_turns_and_all_land(self):
        nats = self.start_nats("max_payload: 2048")
        a = self.join("a")
        nats.process.send_signal(signal.SIGSTOP)
        with ThreadPoolExecutor(40) as pool:
            uploads = [pool.submit(self.upload, a, 50, f"{n}-") for n in range(40)]
            wait_until(lambda: metric(a, "zgeo_queued_write_bytes") > 39 * 50 * 128, "all to wait")
            nats.process.send_signal(signal.SIGCONT)
        last = max(each.result() for each in uploads)
        self.assertEqual(len(self.ids(a, last)), 2000)

        unfinished, finished, most = set(), set(), 0
        for sequence in range(1, last + 1):
            found = nats.request("$JS.API.STREAM.MSG.GET.zgeo", b'{"seq": %d}' % sequence)
            entry_type, number = struct.unpack_from(">5xB8xQ", b64decode(found["message"]["data"]))
            (unfinished if entry_type == 2 else finished).add(number)
            most = max(most, len(unfinished - finished))
        self.assertEqual(most, 16)

    def test_abandoned_uploads_hold_few_files_and_an_evicted_one_is_read_again(self):
        nats = self.start_nats()
        a = self.join("a")
        payload = stored_point("x")
        first_part = nats.append(part_entry(1, 0, payload))
        idle_files = len(os.listdir(f"/proc/{a.process.pid}/fd"))
        for number in range(2, 172):
            position = nats.append(part_entry(number, 0, bytes(300000)))
        self.ok(a.get("/v1", headers=at(position)))
        self.assertLess(len(os.listdir(f"/proc/{a.process.pid}/fd")) - idle_files, 140)
        write = write_entry(PUT, "c", number=1, points=1, parts=(len(payload), first_part))
        self.assertEqual(self.ids(a, nats.append(write)), ["x"])
