"""The ways to read events and members, and what happens to readers who fall behind."""
import contextlib
import csv
import http.client
import io
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from tests.blackbox.fences import CIRCLE, INSIDE, OUTSIDE, SERVER_SENT, Stream, TestCase, crowd
from tests.blackbox.probes import metrics, read_to_end, request_bytes, wait_for_metric
from tests.blackbox.support import Client, read_reply, wait_until


class WithFence(TestCase):
    def setUp(self):
        super().setUp()
        self.fence(**CIRCLE)

    def seqs(self, **parameters):
        return [event["seq"] for event in self.events(**parameters)]


class Polling(WithFence):
    def test_filters_and_where_to_go_on(self):
        self.fence("g", **CIRCLE)
        for point_id, place in ("a", INSIDE), ("b,c", INSIDE), ("a", OUTSIDE):
            self.move(place, point_id, x=1, y=2)
        for parameters, seqs in [
                ({"after": 4}, [5, 6]), ({"fence": "g"}, [2, 4, 6]), ({"zone": "f"}, [1, 3, 5]),
                ({"fence": "f,g", "id": "b,c"}, [3, 4]), ({"type": "dwell,cross"}, []),
                ({"id": ["a", "x"], "type": "exit"}, [5, 6])]:
            self.assertEqual(self.seqs(**parameters), seqs, parameters)
        self.assertEqual(self.ok(self.daemon.get("/v1/c/events", id="b,c"))["last"], 6)
        page = self.ok(self.daemon.get("/v1/c/events", fence="f", limit=2, fields="y"))
        self.assertEqual((page["last"], page["events"][1]["properties"]), (3, {"y": 2}))
        self.assertEqual(metrics(self.daemon)['zgeo_events_total{collection="c"}'], 6)

    def test_a_rare_event_is_found_behind_many_others(self):
        self.ok(self.daemon.post("/v1/c/points", crowd(120000)))
        self.move(INSIDE, "rare")
        self.assertEqual(self.seqs(id="rare"), [120001])
        self.assertEqual(self.follow("follow&after=0&id=rare").event()["seq"], 120001)

    def test_other_formats(self):
        self.move(INSIDE, "a%22%0A", note="x,y")
        event, = self.events()
        reply = self.daemon.get("/v1/c/events", format="ndjson")
        self.assertEqual((json.loads(reply.text), reply.headers["Zgeo-Seq"]), (event, "1"))
        row, = csv.DictReader(io.StringIO(self.daemon.get("/v1/c/events", format="csv").text))
        self.assertEqual((list(row), row["id"]), (list(event), event["id"]))
        self.assertEqual(json.loads(row["properties"]), {"note": "x,y"})
        feature, = self.ok(self.daemon.get("/v1/c/events", format="geojson"))["features"]
        self.assertEqual((feature["event"], feature["geometry"]["coordinates"]),
                         ("enter", [10, 10]))

    def test_a_long_poll_ends_with_the_first_event_that_it_wants(self):
        with self.daemon.connect() as sock:
            sock.sendall(request_bytes("GET", "/v1/c/events?wait=50s&id=b"))
            self.move(INSIDE, "a")
            self.move(INSIDE, "b")
            self.assertEqual([event["id"] for event in read_reply(sock).json["events"]], ["b"])

    def test_a_long_poll_ends_empty_at_its_time_or_at_a_stop(self):
        self.move(INSIDE)
        started = time.monotonic()
        self.assertEqual(self.ok(self.daemon.get("/v1/c/events", id="x", wait="200ms")),
                         {"events": [], "last": 1})
        self.assertGreaterEqual(time.monotonic() - started, 0.2)
        with self.daemon.connect() as sock:
            sock.sendall(request_bytes("GET", "/health")
                         + request_bytes("GET", "/v1/c/events?wait=1h&after=1"))
            read_reply(sock)
            self.daemon.stop()
            self.assertEqual(self.ok(read_reply(sock)), {"events": [], "last": 1})

    def test_a_client_that_leaves_a_long_poll_or_a_stream_is_forgotten(self):
        self.restart("--client-timeout", "400ms")
        for query in "wait=1h", "follow":
            with self.daemon.connect() as sock:
                sock.sendall(request_bytes("GET", f"/v1/c/events?{query}"))
                wait_for_metric(self.daemon, "zgeo_connections", lambda count: count == 2)
            wait_for_metric(self.daemon, "zgeo_connections", lambda count: count == 1)

    def test_mistakes(self):
        for query, phrase in [("after=-1", "after must be"), ("type=entry", "enter, exit"),
                              ("wait=2h", "up to 1h"), ("folow", "did you mean follow"),
                              ("follow&format=csv", "NDJSON"), ("follow&wait=1", "no wait"),
                              ("after=1&after=2", "more than once"), ("limit=0", "limit")]:
            self.assert_error(self.daemon.get(f"/v1/c/events?{query}"), 400, phrase)
        self.assert_error(self.daemon.get("/v1/c/events", after=5), 410, "restore")


class Streams(WithFence):
    def test_a_stream_starts_now_or_after_a_seq(self):
        self.move(INSIDE)
        from_now = self.follow(headers={"Accept-Encoding": "gzip"})
        from_oldest = self.follow("follow&after=0")
        self.assertEqual(from_now.headers["Zgeo-Seq"], "1")
        self.assertEqual(from_now.headers["Content-Type"], "application/x-ndjson")
        self.move(OUTSIDE)
        self.assertEqual(from_now.event(), self.events()[1])
        self.assertEqual([from_oldest.event(), from_oldest.event()], self.events())

    def test_large_events_of_which_little_is_shown_go_out_a_few_at_a_time(self):
        """Each piece is one turn of an event loop or a thread, which others wait for."""
        self.ok(self.daemon.post("/v1/c/points", crowd(50, filler="." * 200000)))
        with self.daemon.connect() as sock:
            sock.sendall(request_bytes("GET", "/v1/c/events?follow&after=0&fields=none&limit=50",
                                       "Connection: close"))
            counts = [chunk.count(b'"seq"') for chunk in read_to_end(sock).split(b"\r\n")]
        self.assertEqual(sum(counts), 50)
        self.assertLess(max(counts), 20)

    def test_a_limit_ends_it(self):
        stream = self.follow("follow&limit=2")
        self.ok(self.daemon.post("/v1/c/points", crowd(3)))
        self.assertEqual(len(stream.response.read().splitlines()), 2)

    def test_keep_alives_tell_a_browser_its_place(self):
        self.restart("--client-timeout", "400ms")
        plain, server_sent = self.follow("follow&id=x"), self.follow("id=x", SERVER_SENT)
        self.assertEqual(server_sent.headers["Content-Type"], "text/event-stream")
        self.assertEqual(server_sent.message(), {"retry": "1000", "id": "0"})
        self.move(INSIDE)
        self.assertEqual([plain.line() for _ in range(3)], [""] * 3)
        wait_until(lambda: server_sent.message() == {"id": "1"}, "the new place")

    def test_a_stop_ends_streams_cleanly(self):
        streams = [self.follow(), self.follow("", SERVER_SENT)]
        self.move(INSIDE)
        self.daemon.stop()
        for stream in streams:
            self.assertIn(b'"seq":1', stream.response.read())
        self.assertNotIn("warning", self.daemon.log)

    def test_each_of_many_streams_gets_its_own_events(self):
        streams = [self.follow(f"follow&id=p{number}") for number in range(200)]
        self.ok(self.daemon.post("/v1/c/points", crowd(300)))
        self.delete("c/points?bbox=9,9,11,11")
        for number, stream in enumerate(streams):
            self.assertEqual([(event["id"], event["type"]) for event in (stream.event(),
                                                                         stream.event())],
                             [(f"p{number}", "enter"), (f"p{number}", "exit")])

    def test_a_reader_that_pauses_holds_up_nobody_and_misses_nothing(self):
        paused, prompt = self.follow(), self.follow("follow&id=last")
        self.ok(self.daemon.post("/v1/c/points", crowd(30000, filler="." * 600)))
        self.move(INSIDE, "last")
        self.assertEqual(prompt.event()["seq"], 30001)
        self.assertLess(metrics(self.daemon)["zgeo_buffered_bytes"], 1 << 20)
        self.assertEqual([paused.event()["seq"] for _ in range(30001)], list(range(1, 30002)))

    def follow_through_kills(self, received, is_over):
        """As a browser's EventSource does."""
        headers = dict(SERVER_SENT)
        while not is_over():
            with contextlib.suppress(OSError, EOFError, http.client.HTTPException), \
                    contextlib.closing(Stream(self.daemon.port, "/v1/c/events?after=0",
                                              headers)) as stream:
                while not is_over():
                    message = stream.message()
                    headers["Last-Event-ID"] = message["id"]
                    received += [json.loads(message["data"])] if "data" in message else []
            time.sleep(0.01)

    def move_through_kills(self, point_id, is_over):
        while not is_over.is_set():
            with contextlib.suppress(OSError, http.client.HTTPException), \
                    contextlib.closing(Client(self.daemon.port)) as client:
                for place in [INSIDE, OUTSIDE] * 10:
                    client.request("PUT", f"/v1/c/points/{point_id}", place)
            time.sleep(0.01)

    def test_kills_lose_and_repeat_nothing_for_a_client_that_resumes(self):
        received, has_moved, has_followed = [], threading.Event(), threading.Event()
        with ThreadPoolExecutor(4) as pool:
            follower = pool.submit(self.follow_through_kills, received, lambda: (
                has_followed.is_set() or received[-1:] and received[-1]["id"] == "last"))
            movers = [pool.submit(self.move_through_kills, name, has_moved) for name in "abc"]
            try:
                for _ in range(5):
                    count = len(received)
                    wait_until(lambda: len(received) > count + 100, "more events")
                    self.restart()
                has_moved.set()
                for mover in movers:
                    mover.result()
                self.move(INSIDE, "last")
                follower.result(60)
            finally:
                has_moved.set()
                has_followed.set()
        self.assertTrue(received == self.events())


class Retention(WithFence):
    def oldest(self):
        page = self.ok(self.daemon.get("/v1/c/events", limit=1))
        return page["events"][0]["seq"] if page["events"] else page["last"] + 1

    def test_by_size_and_never_a_silent_gap(self):
        self.restart("--event-retention-size", "100KB")
        stalled = self.follow("", SERVER_SENT)
        self.ok(self.daemon.post("/v1/c/points", crowd(20000, filler="." * 950)))
        wait_until(lambda: self.oldest() > 19880, "the trimming")
        self.assertLess(self.oldest(), 19920)
        self.assertEqual(self.seqs(after=self.oldest() - 1)[-1], 20000)
        self.assert_error(self.daemon.get("/v1/c/events", after=self.oldest() - 2), 410, "members")
        for last in "7", "0":
            self.assert_error(self.daemon.get("/v1/c/events", headers={"Last-Event-ID": last}), 410)
        seqs = []
        while "event" not in (message := stalled.message()):
            seqs.append(int(message["id"]))
        self.assertEqual(seqs, list(range(len(seqs))))
        self.assertEqual(json.loads(message["data"])["error"]["code"], "gone")
        self.assertRaises(http.client.IncompleteRead, stalled.response.read)
        self.daemon.stop()
        self.assert_store_is_sound()

    def test_by_age_while_members_stay(self):
        self.restart("--event-retention-time", "100ms")
        self.move(INSIDE)
        wait_until(lambda: self.oldest() == 2, "the trimming")
        self.restart()
        self.move(OUTSIDE)
        self.assertEqual([(event["seq"], event["type"]) for event in self.events(after=1)],
                         [(2, "exit")])

    def test_a_drop_ends_a_stream_with_an_error(self):
        stream = self.follow()
        self.delete("c")
        self.assertEqual(stream.event()["error"]["code"], "gone")


class Members(TestCase):
    def setUp(self):
        super().setUp()
        self.ok(self.daemon.post("/v1/zones/shapes", [{"id": name, **CIRCLE} for name in "xyz"]))
        self.fence(zones="zones")
        self.fence("other", **CIRCLE)
        self.ok(self.daemon.post("/v1/c/points", crowd(40, a=1, b=2)))

    def page(self, **parameters):
        return self.ok(self.daemon.get("/v1/c/fences/f/members", **parameters))

    def test_filters_and_fields(self):
        member, = self.page(zone="y", id=["p7", "none"], fields="b")["members"]
        self.assertEqual(member.pop("since"), self.events()[0]["time"])
        self.assertEqual(member, {"zone": "y", "id": "p7", "lat": 10.00035, "lon": 10,
                                  "properties": {"b": 2}})
        self.assertEqual(len(self.page(zone=["x", "z"])["members"]), 80)
        first = self.page(id=["p1", "p2", "p3"], limit=5)
        rest = self.page(id=["p1", "p2", "p3"], cursor=first["next"])
        self.assertEqual([each["id"] + each["zone"] for each in rest["members"]],
                         ["p2z", "p3x", "p3y", "p3z"])
        self.assert_error(self.daemon.get("/v1/c/fences/f/members", cursor=first["next"]), 400)

    def test_pages_and_the_events_after_their_seq_give_the_present(self):
        page, inside, number = self.page(limit=7), set(), 0
        while True:
            inside |= {(each["zone"], each["id"]) for each in page["members"]}
            if not page["next"]:
                break
            number += 1
            self.move(OUTSIDE, f"p{number * 7 % 40}")
            self.move(INSIDE, f"p{number * 11 % 50}")
            page = self.page(limit=7, cursor=page["next"])
        self.assertEqual(page["seq"], 160)
        for event in self.events(after=page["seq"], fence="f"):
            change = inside.add if event["type"] == "enter" else inside.discard
            change((event["zone"], event["id"]))
        self.assertEqual(inside, {(each["zone"], each["id"])
                                  for each in self.page(limit=1000)["members"]})
