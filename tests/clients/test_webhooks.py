"""The signatures of webhooks, as the standard's own library checks them."""
import json
import subprocess

from tests.blackbox.fences import CIRCLE, INSIDE, SECRET, TestCase
from tests.blackbox.support import TIMEOUT_S, environment
from tests.clients.support import MODULES

VERIFY = """
const {Webhook} = require("standardwebhooks");
const {secret, headers, body} = JSON.parse(require("fs").readFileSync(0, "utf8"));
console.log(JSON.stringify(new Webhook(secret).verify(body, headers)));
"""


def verify(secret, headers, body):
    return subprocess.run(["node", "-e", VERIFY], capture_output=True, text=True, timeout=TIMEOUT_S,
                          input=json.dumps({"secret": secret, "headers": headers, "body": body}),
                          env=environment(NODE_PATH=str(MODULES)))


class StandardWebhooks(TestCase):
    flags = "--webhook-hosts", "127.0.0.1"

    def test_it_accepts_a_message_and_no_forgery(self):
        receiver = self.receive()
        self.fence(**CIRCLE, webhook={"url": receiver.url, "secret": SECRET})
        self.move(INSIDE, name="Zoë 🚚")
        events = receiver.wait_for(1)
        headers, body = dict(receiver.requests[0]["headers"]), receiver.requests[0]["body"].decode()
        accepted = verify(SECRET, headers, body)
        self.assertEqual(accepted.returncode, 0, accepted.stderr)
        self.assertEqual(json.loads(accepted.stdout)["events"], events)
        for forged in (verify(SECRET, headers, body.replace("enter", "dwell")),
                       verify(SECRET.replace("AA", "BB"), headers, body)):
            self.assertIn("No matching signature", forged.stderr)
