"""Shapes in a cluster's log."""
from tests.blackbox.test_shapes import PLACES, ZONES, wheel
from tests.cluster.support import ClusterTest, at, position_of


class Shapes(ClusterTest):
    def test_every_kind_of_write_reaches_every_node(self):
        self.start_nats()
        a, b = self.join("a"), self.join("b")
        position = 0
        for number, (method, path, body) in enumerate([
                ("PUT", "zones", {"kind": "shapes"}), ("POST", "zones/shapes", ZONES),
                ("PUT", "zones/shapes/in-parts", wheel(80_000)), ("POST", "c/points", PLACES),
                ("PATCH", "zones/shapes/road", {"radius": 500}),
                ("PATCH", "zones/shapes", [{"id": "circle", "lat": 9, "lon": 9}]),
                ("DELETE", "c/points?shape=zones/road", None),
                ("DELETE", "zones/shapes/road", None), ("DELETE", "zones/shapes?q=hall", None)]):
            reply = (a, b)[number % 2].request(method, f"/v1/{path}", body, at(position))
            self.ok(reply)
            position = position_of(reply)
        self.assert_error(a.post("/v1/zones/points", PLACES), 409, "/v1/zones/shapes")
        listings = set()
        for node in a, b, self.join("late"):
            self.assertEqual(self.ids(node, position), ["in-circle", "in-core", "in-frame"])
            listed = node.get("/v1/zones/shapes", headers=at(position))
            self.assertEqual(listed.ids, ["cap", "circle", "fiji", "frame", "in-parts"])
            listings.add(listed.text)
        self.assertEqual(len(listings), 1)
