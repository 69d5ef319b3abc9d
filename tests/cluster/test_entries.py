"""Logs that only a crash, bad luck or another program would write, made entry by entry."""
from tests.cluster.support import PUT, ClusterTest, at, part_entry, stored_point, write_entry

PAYLOAD = stored_point("x") + stored_point("y") + stored_point("z")
CUT = 20  # in the middle of a point


class EntriesTest(ClusterTest):
    def setUp(self):
        super().setUp()
        self.nats = self.start_nats()
        self.a = self.join("a")
        self.put(self.a, "before")

    def begin_upload(self):
        return self.nats.append(part_entry(1, 0, PAYLOAD[:CUT]))

    def go_on(self):
        return self.nats.append(part_entry(1, CUT, PAYLOAD[CUT:]))

    def end_upload(self, first_part):
        return self.nats.append(
            write_entry(PUT, "c", number=1, points=3, parts=(len(PAYLOAD), first_part)))

    def test_an_upload_is_whole_on_nodes_restarted_or_seeded_between_its_parts(self):
        restarted = self.join("restarted")
        first_part = self.begin_upload()
        self.assertEqual(self.ids(restarted, self.put(self.a, "between")), ["before", "between"])
        restarted.kill()
        nodes = [self.a, self.join("restarted"), self.join_from_backup("seeded", self.a)]
        self.go_on()
        self.ok(self.a.request("DELETE", "/v1/c/points/between"))
        position = self.end_upload(first_part)
        for node in nodes:
            self.assertEqual(self.ids(node, position), ["before", "x", "y", "z"])
            self.assertNotIn("error", node.log)

    def test_an_upload_whose_publisher_died_leaves_nothing(self):
        self.begin_upload()
        self.go_on()
        self.assertEqual(self.ids(self.a, self.put(self.a, "after")), ["after", "before"])

    def test_repeated_parts_count_once(self):
        self.begin_upload()
        confirmed_part = self.begin_upload()
        self.go_on()
        self.go_on()
        self.assertEqual(self.ids(self.a, self.end_upload(confirmed_part)),
                         ["before", "x", "y", "z"])

    def test_an_upload_that_lacks_a_part_is_skipped_whole(self):
        position = self.end_upload(self.begin_upload())
        self.assertEqual(self.ids(self.a, position), ["before"])
        self.assertIn("lacks a part", self.a.log)

    def test_a_node_stops_if_the_parts_that_it_missed_are_gone(self):
        late = self.join("late")
        first_part = self.begin_upload()
        position = self.go_on()
        for node in self.a, late:
            self.ok(node.get("/v1", headers=at(position)))
        late.stop()
        self.nats.request("$JS.API.STREAM.PURGE.zgeo", b'{"keep": 1}')
        self.assertEqual(self.ids(self.a, self.end_upload(first_part)), ["before", "x", "y", "z"])
        late = self.launch("late")
        self.assert_stopped(late, f"needs entry {first_part}", "/backup")
        self.assertEqual(self.ids(late), ["before"])

    def test_a_repeated_write_counts_once_on_nodes_restarted_or_seeded_in_between(self):
        entry = write_entry(PUT, "c", stored_point("once"), points=1)
        self.assertIn("once", self.ids(self.a, self.nats.append(entry)))
        self.ok(self.a.request("DELETE", "/v1/c/points/once"))
        seeded = self.join_from_backup("seeded", self.a)
        self.a.kill()
        position = self.nats.append(entry)
        for node in self.join("a"), seeded, self.join("new"):
            self.assertEqual(self.ids(node, position), ["before"])

    def test_a_write_from_a_node_with_another_history_stops_the_node(self):
        self.nats.append(write_entry(PUT, "c", stored_point("forked"), points=1, seen=(1, 12345)))
        self.assert_stopped(self.a, "has forked", "entry 2")
        self.assertEqual(self.ids(self.a), ["before"])

    def test_entries_read_just_before_a_fork_shows_are_not_committed(self):
        self.a.stop()
        self.nats.append(write_entry(PUT, "c", stored_point("suspect"), points=1))
        self.nats.append(write_entry(PUT, "c", stored_point("forked"), points=1, seen=(2, 12345)))
        restarted = self.launch("a")
        self.assert_stopped(restarted, "has forked", "entry 3")
        self.assertEqual(self.ids(restarted), ["before"])

    def test_a_stray_message_is_skipped(self):
        self.nats.append(b"hello")
        self.nats.append(b"")
        self.assertEqual(self.ids(self.a, self.put(self.a, "after")), ["after", "before"])

    def test_an_entry_of_a_newer_version_stops_the_node(self):
        self.nats.append(b"zgeo\x03" + bytes(100))
        self.assert_stopped(self.a, "entry 2", "newer zgeo")
