"""/metrics, judged by Prometheus's own linter."""
from tests.blackbox.probes import POINT
from tests.blackbox.support import TestCase
from tests.system.installed import run


class Prometheus(TestCase):
    def assert_metrics_pass(self, daemon):
        done = run("promtool", "check", "metrics", input=daemon.get("/metrics").text)
        self.assertEqual((done.returncode, done.stdout + done.stderr), (0, ""))

    def test_metrics_pass_before_and_after_use(self):
        daemon = self.serve()
        self.assert_metrics_pass(daemon)
        self.ok(daemon.post("/v1/a.b-c/points", POINT))
        self.ok(daemon.get("/v1/a.b-c/nearest", **POINT))
        daemon.get("/nowhere")
        self.assert_metrics_pass(daemon)
