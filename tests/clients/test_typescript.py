"""A client that openapi-typescript generates from /openapi.json, used through openapi-fetch."""
import json
import subprocess
from pathlib import Path

from tests.blackbox.support import TestCase
from tests.clients.support import MODULES


class TypeScript(TestCase):
    def run_tool(self, *words):
        done = subprocess.run(words, cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def test_a_generated_client_type_checks_and_runs(self):
        daemon = self.serve()
        (self.folder / "node_modules").symlink_to(MODULES)
        self.write_file("openapi.json", daemon.get("/openapi.json").body)
        source = Path(__file__).with_name("client.mts").read_text()
        self.write_file("client.mts", source.replace("BASE_URL", daemon.url))
        self.run_tool(MODULES / ".bin" / "openapi-typescript", "openapi.json", "-o", "zgeo.d.ts")
        self.run_tool(MODULES / ".bin" / "tsc", "--strict", "--target", "es2022",
                      "--module", "nodenext", "client.mts")
        self.assertEqual(json.loads(self.run_tool("node", "client.mjs")),
                         [1, 1, True, None, ["tour"], 1, 1, 1, True])
