"""The network floor: zgeo's requests, answered with a fixed reply of the size of zgeo's."""
import socket

from .. import process
from ..settings import Settings
from .server import Server


class Floor(Server):
    name = "floor"
    protocol = "http"

    def __init__(self, settings: Settings, reply_bytes: int) -> None:
        super().__init__(settings, self.name)
        self.reply_bytes = reply_bytes

    def command(self) -> process.Command:
        return [self.settings.folder / "floor", self.port, self.reply_bytes]

    def probe(self) -> None:
        socket.create_connection((process.LOOPBACK, self.port)).close()
