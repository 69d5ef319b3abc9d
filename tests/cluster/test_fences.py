"""Fences on three nodes that are killed in turn: the same events on all, and one webhook sender."""
import contextlib
import http.client
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from tests.blackbox.fence_model import POINTS, Replay, Workload, send
from tests.blackbox.fences import (CIRCLE, INSIDE, OUTSIDE, SECRET, Receiver, Stream, crowd,
                                   is_signed)
from tests.blackbox.support import Client, wait_until
from tests.cluster.nats import cluster_settings
from tests.cluster.support import ClusterTest, at, position_of

# One node applies by rebuilds and rescans what the others do in memory.
MEMORY = {"a": "256MiB", "b": "64KiB", "c": "1MiB"}


class Fences(ClusterTest):
    def start_node(self, name):
        self.nodes[name] = self.launch(name, "--write-memory", MEMORY[name], "--nats-timeout", "5s",
                                       "--webhook-hosts", "127.0.0.1", "--webhook-timeout", "1s")

    def start_cluster(self, server_settings=("",)):
        for settings in server_settings:
            self.start_nats(settings)
        self.nodes = {}
        for name in MEMORY:
            self.start_node(name)
        for node in self.nodes.values():
            self.wait_for_state(node, "following")

    def keep_writing(self, name, in_step):
        """The writers keep in step, or the slowest node would only fall behind."""
        workload = Workload(ord(name), point_count=150)
        while True:
            try:
                in_step.wait()
            except threading.BrokenBarrierError:
                return
            with contextlib.suppress(OSError, http.client.HTTPException), \
                    contextlib.closing(Client(self.nodes[name].port)) as client:
                reply = client.request(*workload.next())
                assert reply.status in (200, 404, 503), reply.text
                self.written[name] += reply.status == 200
            time.sleep(0.02)

    def let_write(self, names):
        counts = dict(self.written)
        for name in names:
            try:
                wait_until(lambda: self.written[name] >= counts[name] + 5, f"writes on {name}")
            except AssertionError as failure:
                self.fail(f"{failure}:\n{self.nodes[name].log}")

    def cause_trouble(self, replay):
        for name in MEMORY:
            self.let_write(MEMORY)
            for event in self.nodes[name].get(f"{POINTS}/events", after=len(replay.events),
                                              limit=100000).json["events"]:
                replay.take(event)
            self.nodes[name].kill()
            self.let_write(set(MEMORY) - {name})
            self.start_node(name)
        leader = wait_until(self.servers[0].stream_leader, "a leader")
        next(server for server in self.servers if server.name == leader).kill()
        self.let_write(MEMORY)

    def test_every_node_has_the_same_events_through_failovers(self):
        self.start_cluster(cluster_settings(3))
        for request in Workload(1).opening():
            send(self.nodes["a"], request)
        self.written, replay, in_step = dict.fromkeys(MEMORY, 0), Replay(), threading.Barrier(3)
        with ThreadPoolExecutor(3) as pool:
            runs = [pool.submit(self.keep_writing, name, in_step) for name in MEMORY]
            try:
                self.cause_trouble(replay)
            finally:
                in_step.abort()
                for run in runs:
                    run.result()
        for node in self.nodes.values():
            replay.wait_until_right(node)
        for node in self.nodes.values():
            own = Replay()
            wait_until(lambda: own.read(node) is None or len(own.events) >= len(replay.events),
                       "the node to catch up")
            self.assertTrue(own.events[:len(replay.events)] == replay.events, node.data)
        self.assertGreater(len(replay.events), 1000)
        for node in self.nodes.values():
            node.stop()
            self.assert_store_is_sound(node.data)

    def test_a_stream_goes_on_from_its_seq_on_another_node(self):
        self.start_cluster()
        a, b, c = self.nodes.values()
        position = position_of(a.request("PUT", "/v1/c/fences/f", CIRCLE))
        stream = Stream(b.port, "/v1/c/events?follow&after=2", at(position))
        with contextlib.closing(stream):
            for place in INSIDE, OUTSIDE, INSIDE:
                position = position_of(a.request("PUT", "/v1/c/points/v", place))
            self.assertEqual([stream.event()], self.ok(c.get("/v1/c/events", after=2,
                                                             headers=at(position)))["events"])

    def test_putting_a_fence_again_ends_the_pause_of_a_sender_that_has_died(self):
        self.start_cluster()
        receiver = self.enterContext(contextlib.closing(Receiver()))
        receiver.respond = lambda _: (429, {"Retry-After": 600})
        fence = {**CIRCLE, "webhook": {"url": receiver.url, "secret": SECRET}}
        self.ok(self.nodes["a"].request("PUT", "/v1/c/fences/f", fence))
        self.ok(self.nodes["a"].request("PUT", "/v1/c/points/v", INSIDE))
        wait_until(lambda: self.nodes["a"].get("/v1/c/fences/f").json["delivery"]["error"], "a try")
        self.kill_failing_sender()
        receiver.respond = lambda _: 200
        self.ok(next(iter(self.nodes.values())).request("PUT", "/v1/c/fences/f", fence))
        self.assertEqual(len(receiver.wait_for(1)), 1)

    def kill_failing_sender(self):
        sender, = wait_until(lambda: [name for name, node in self.nodes.items()
                                      if "the webhook of c/f fails" in node.log], "a try")
        self.nodes.pop(sender).kill()

    def test_one_node_sends_a_webhook_and_another_takes_over(self):
        self.start_cluster()
        receiver = self.enterContext(contextlib.closing(Receiver()))
        self.ok(self.nodes["a"].request("PUT", "/v1/c/fences/f", {
            **CIRCLE, "webhook": {"url": receiver.url, "secret": SECRET}}))
        for number, node in enumerate([*self.nodes.values()] * 5):
            self.ok(node.post("/v1/c/points", crowd(10, f"n{number}-")))
        receiver.wait_for(150)
        ids = [request["headers"]["webhook-id"] for request in receiver.requests]
        self.assertEqual(len(ids), len(set(ids)))

        receiver.respond = lambda _: 503
        self.ok(self.nodes["a"].post("/v1/c/points", crowd(10)))
        self.kill_failing_sender()
        receiver.respond = lambda _: 200
        survivor = next(iter(self.nodes.values()))
        self.ok(survivor.post("/v1/c/points", crowd(10, "late")))
        self.assertEqual(receiver.wait_for(170),
                         self.ok(survivor.get("/v1/c/events", limit=1000))["events"])
        self.assertTrue(all(map(is_signed, receiver.requests)))
