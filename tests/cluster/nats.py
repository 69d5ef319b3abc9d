"""Real nats-servers on loopback, and just enough of their protocol to look into a stream."""
import json
import os
import random
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable, Iterator, Optional

START_TIMEOUT_S = 60
PORTS_GIVEN: set[int] = set()


def free_port() -> int:
    """Below the kernel's own range, so that nothing takes it while its server is down."""
    while True:
        port = random.SystemRandom().randrange(20000, 32000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        if port not in PORTS_GIVEN:
            PORTS_GIVEN.add(port)
            return port


class NatsServer:
    def __init__(self, folder: Path, settings: str = "") -> None:
        folder.mkdir()
        self.name = folder.name
        self.port = free_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        self.store = folder / "store"
        self.log = folder / "log"
        self.config = folder / "conf"
        self.config.write_text(f'server_name: {self.name}\nlisten: "127.0.0.1:{self.port}"\n'
                               f'jetstream {{ store_dir: "{self.store}" }}\n{settings}\n')
        self.start()

    def start(self) -> None:
        program = shutil.which("nats-server", path=os.environ["PATH"] + ":/usr/sbin")
        assert program, "nats-server is not installed"
        with self.log.open("wb") as log:
            self.process = subprocess.Popen([program, "-c", self.config], stderr=log)
        deadline = time.monotonic() + START_TIMEOUT_S
        while "Server is ready" not in self.log.read_text():
            assert self.process.poll() is None, self.log.read_text()
            assert time.monotonic() < deadline, self.log.read_text()
            time.sleep(0.01)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def stop(self) -> None:
        """Unlike kill, it lets the server write its files out."""
        self.process.terminate()
        self.process.wait(START_TIMEOUT_S)

    def request(self, subject: str, payload: bytes = b"", timeout_s: float = 30) -> Any:
        inbox = f"test.{os.urandom(8).hex()}"
        with socket.create_connection(("127.0.0.1", self.port), timeout_s) as connection, \
                connection.makefile("rb") as lines:
            connection.sendall(f'CONNECT {{"verbose":false}}\r\nSUB {inbox} 1\r\n'
                               f"PUB {subject} {inbox} {len(payload)}\r\n".encode()
                               + payload + b"\r\n")
            for line in lines:
                if line.startswith(b"MSG"):
                    return json.loads(lines.read(int(line.split()[-1])))
        raise ConnectionError("the NATS server hung up")

    @contextmanager
    def answering(self, subject: str, answer: bytes) -> Iterator[Callable[[], None]]:
        """Gives a function that waits for the next request on `subject`, and answers it."""
        with socket.create_connection(("127.0.0.1", self.port), START_TIMEOUT_S) as connection, \
                connection.makefile("rb") as lines:
            connection.sendall(f'CONNECT {{"verbose":false}}\r\nSUB {subject} 1\r\nPING\r\n'
                               .encode())
            next(line for line in lines if line.startswith(b"PONG"))

            def answer_next() -> None:
                inbox = next(line for line in lines if line.startswith(b"MSG")).split()[3]
                connection.sendall(b"PUB %s %d\r\n%s\r\n" % (inbox, len(answer), answer))

            yield answer_next

    def stream_info(self) -> Any:
        return self.request("$JS.API.STREAM.INFO.zgeo")

    def append(self, entry: bytes) -> int:
        """Adds an entry to the log, as a node would, and returns its position."""
        return int(self.request(self.stream_info()["config"]["subjects"][0], entry)["seq"])

    def stream_leader(self) -> Optional[str]:
        try:
            info = self.request("$JS.API.STREAM.INFO.zgeo", timeout_s=1)
        except OSError:
            return None
        return str(info.get("cluster", {}).get("leader", "")) or None


def cluster_settings(count: int) -> list[str]:
    """For each of `count` servers, the settings that join it to the others."""
    ports = [free_port() for _ in range(count)]
    routes = ", ".join(f'"nats://127.0.0.1:{port}"' for port in ports)
    return [f'cluster {{ name: zgeo, listen: "127.0.0.1:{port}", routes: [{routes}] }}'
            for port in ports]
