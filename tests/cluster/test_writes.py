"""What a client sees of a healthy cluster."""
from concurrent.futures import ThreadPoolExecutor

from tests.blackbox.support import Client, read_reply, wait_until
from tests.cluster.support import (DELETE, PUT, SOMEWHERE, SWEEP, ClusterTest, at, csv_of, metric,
                                   now_ms, position_of, stored_point, write_entry)


class WritesTest(ClusterTest):
    def setUp(self):
        super().setUp()
        self.nats = self.start_nats()
        self.a = self.join("a")
        self.b = self.join("b", "--threads", 1)

    def test_every_kind_of_write_reaches_the_other_node(self):
        a, b = self.a, self.b
        generated = self.ok(a.post("/v1/c/points", {**SOMEWHERE, "name": "x"}))["id"]
        self.assertEqual(self.ok(b.post("/v1/c/points", csv_of(3)))["added"], 3)
        self.assertEqual(self.ok(a.post("/v1/c/points", csv_of(4)))["updated"], 3)
        self.ok(b.request("PATCH", f"/v1/c/points/{generated}", {"lat": 5, "ttl": 3600}))
        self.ok(b.request("DELETE", "/v1/c/points/p0"))
        self.ok(a.request("PUT", "/v1/c", {"indexed_fields": ["name"]}))
        self.ok(a.request("PUT", "/v1/empty"))
        self.put(a, "gone", "dropped")
        last = position_of(b.request("DELETE", "/v1/dropped"))

        self.assertEqual([(each["name"], each["count"], each["indexed_fields"])
                          for each in self.ok(a.get("/v1", headers=at(last)))["collections"]],
                         [("c", 4, ["name"]), ("empty", 0, None)])
        point = self.ok(a.get(f"/v1/c/points/{generated}"))
        self.assertEqual((point["lat"], point["properties"]), (5, {"name": "x"}))
        self.assertIn("expires_at", point)
        self.assert_identical(a, b)

    def test_a_refused_write_takes_a_position_and_changes_nothing(self):
        first = self.put(self.a, "p")
        refused = self.b.request("DELETE", "/v1/c/points/absent")
        self.assert_error(refused, 404, '"absent"')
        self.assertEqual(refused.headers.get_all("Zgeo-Position"), [str(first + 1)])
        self.assertEqual(self.ids(self.a, first + 1), ["p"])

    def test_a_read_waits_for_its_position_and_holds_up_nobody(self):
        position = self.put(self.b, "first")
        with self.b.connect() as waiting:
            waiting.sendall(b"GET /v1/c/points/second HTTP/1.1\r\nHost: localhost\r\n"
                            b"Zgeo-Position: %d\r\n\r\n" % (position + 1))
            self.assertEqual(position_of(self.b.get("/v1/c/points/first")), position)
            self.put(self.a, "second")
            reply = read_reply(waiting)
        self.assertEqual(self.ok(reply)["id"], "second")
        self.assertEqual(position_of(reply), position + 1)

    def test_a_batch_query_waits_for_its_position(self):
        position = self.put(self.b, "first")
        with self.b.connect() as waiting:
            waiting.sendall(b"POST /v1/c/count/batch?min_radius=0 HTTP/1.1\r\nHost: localhost\r\n"
                            b"Zgeo-Position: %d\r\nContent-Length: 11\r\n\r\nlat,lon\n1,2"
                            % (position + 1))
            self.put(self.a, "second")
            reply = read_reply(waiting)
        self.assertEqual((self.ok(reply)["count"], position_of(reply)), (2, position + 1))

    def test_a_position_that_does_not_come_or_is_no_number_is_an_error(self):
        node = self.join("hasty", "--position-timeout", "50ms")
        self.assert_error(node.get("/v1", headers=at(9)), 503, "did not reach 9")
        self.assert_error(node.get("/v1", headers=at("soon")), 400, "Zgeo-Position")

    def test_ready_and_metrics_show_position_and_lag(self):
        position = self.put(self.a, "p")
        status = self.ok(self.b.get("/ready", headers=at(position)))["cluster"]
        self.assertEqual((status["state"], status["position"], status["lag"]),
                         ("following", position, 0))
        self.assertEqual(metric(self.b, "zgeo_cluster_position"), position)
        self.assertEqual(metric(self.b, "zgeo_cluster_lag_entries"), 0)

    def test_uploads_of_many_messages_interleave(self):
        def upload(node, prefix):
            client = Client(node.port)
            self.addCleanup(client.close)
            return client.post("/v1/c/points", csv_of(20000, prefix))

        with ThreadPoolExecutor() as pool:
            uploads = [pool.submit(upload, self.a, "a"), pool.submit(upload, self.b, "b")]
            while not all(each.done() for each in uploads):
                position = self.put(self.a, "small")
                count = self.ok(self.b.get("/v1/c/count", headers=at(position)))["count"]
                self.assertIn(count, (1, 20001, 40001))
        self.assertEqual([self.ok(each.result())["added"] for each in uploads], [20000, 20000])
        self.assert_identical(self.a, self.b)

    def test_a_retry_with_its_key_gets_the_first_reply_on_any_node(self):
        key = {"Idempotency-Key": "k1"}
        first = self.a.post("/v1/c/points", SOMEWHERE, headers=key)
        for node in self.a, self.b:
            again = node.post("/v1/c/points", SOMEWHERE, headers=key)
            self.assertEqual((self.ok(again), position_of(again)), (first.json, position_of(first)))
        self.assertEqual(self.ids(self.b), [first.json["id"]])

        self.ok(self.b.post("/v1/c/points", {"lat": 3, "lon": 4}, headers=key))
        self.assertEqual(len(self.ids(self.b)), 2)

        self.b.stop()
        forgetful = self.join("b")
        self.assert_error(forgetful.post("/v1/c/points", SOMEWHERE, headers=key), 409, "entry 1 ")
        self.assertEqual(len(self.ids(forgetful)), 2)

    def test_a_large_upload_with_a_key_counts_once(self):
        body = "lat,lon,note\n" + f"1,2,{'-' * 1000}\n" * 1500
        for node in self.a, self.b:
            reply = node.post("/v1/c/points", body, headers={"Idempotency-Key": "k"})
            self.assertEqual(self.ok(reply)["added"], 1500)
        self.assertEqual(len(self.ids(self.b, self.put(self.a, "last"))), 1501)

    def test_expired_points_are_swept_from_every_node(self):
        self.put(self.a, "stays")
        points = [{**SOMEWHERE, "id": n, "ttl": 0.05} for n in range(600)]
        position = position_of(self.a.post("/v1/c/points", points))
        for node in self.a, self.b:
            self.ok(node.get("/v1", headers=at(position)))
            wait_until(lambda: metric(node, 'zgeo_points{collection="c"}') == 1, "the sweep")

    def test_the_clock_of_the_node_that_took_a_write_decides_on_all(self):
        soon_ms, later_ms = now_ms() + 3600_000, now_ms() + 7200_000
        payload = stored_point("kept", soon_ms) + stored_point("deleted", soon_ms)
        self.nats.append(write_entry(PUT, "c", payload, points=2))
        self.nats.append(write_entry(DELETE, "c", b"kept", at_ms=later_ms))  # expired for it: a 404
        self.nats.append(write_entry(DELETE, "c", b"deleted"))
        position = self.nats.append(write_entry(SWEEP, "c", at_ms=later_ms))
        for node in self.a, self.b:
            self.assertEqual(self.ids(node, position), ["kept"])
