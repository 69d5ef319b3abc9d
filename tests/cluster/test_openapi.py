"""The parts of /openapi.json that only a node of a cluster shows."""
from tests.blackbox.openapi import Document
from tests.cluster.support import ClusterTest


class OpenApiTest(ClusterTest):
    def test_readiness_and_positions_are_as_documented(self):
        self.start_nats()
        node = self.join("a")
        document = Document(self.ok(node.get("/openapi.json")))
        readiness = self.ok(node.get("/ready"))
        self.assertIn("cluster", readiness)
        self.assertEqual(document.faults(readiness, {"$ref": "#/components/schemas/Readiness"}), [])
        for name in "put_point", "add_points", "get_point", "count", "collections", "drop":
            operation = document.operations[name]
            body = next(iter(operation.example_bodies()), None)
            reply = node.request(operation.method, operation.url(), body)
            self.ok(reply)
            self.assertIn("Zgeo-Position", operation.responses["200"]["headers"])
            self.assertGreater(int(reply.headers["Zgeo-Position"]), 0, name)
