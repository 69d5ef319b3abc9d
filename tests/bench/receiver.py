"""A slow receiver of webhooks on loopback, which notes how late each event comes."""
import datetime
import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Iterator

from . import process

ANSWER_S = 0.05


class Receiver(HTTPServer):
    def __init__(self) -> None:
        super().__init__((process.LOOPBACK, 0), Handler)
        self.url = f"http://{process.LOOPBACK}:{self.server_port}/"
        self.seqs: list[int] = []
        self.most_delay_s = 0.0


class Handler(BaseHTTPRequestHandler):
    server: Receiver

    def do_POST(self) -> None:
        events = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["events"]
        oldest = datetime.datetime.fromisoformat(events[0]["time"].replace("Z", "+00:00"))
        self.server.most_delay_s = max(self.server.most_delay_s, time.time() - oldest.timestamp())
        time.sleep(ANSWER_S)
        self.server.seqs += [event["seq"] for event in events]
        self.send_response(204)
        self.end_headers()

    def log_message(self, format: str, *arguments: object) -> None:
        pass


@contextmanager
def receiving() -> Iterator[Receiver]:
    with Receiver() as receiver:
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        try:
            yield receiver
        finally:
            receiver.shutdown()
