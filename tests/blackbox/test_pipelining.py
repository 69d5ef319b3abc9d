"""Replies to pipelined requests share sends, and none is lost or held back by that."""
import socket
import struct
import threading

from tests.blackbox.probes import places_csv, read_to_end, request_bytes, split_replies
from tests.blackbox.support import TestCase, read_reply

HEALTH = request_bytes("GET", "/health")
LAST = request_bytes("GET", "/health", "Connection: close")


def data_segments_received(sock):
    """tcpi_data_segs_in. On loopback, each small send of the peer is one segment."""
    return struct.unpack_from("I", sock.getsockopt(socket.SOL_TCP, socket.TCP_INFO, 160), 152)[0]


class Pipelining(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def test_sixteen_replies_come_in_one_send(self):
        with self.daemon.connect() as sock:
            sock.sendall(HEALTH * 15 + LAST)
            self.assertEqual([each.status for each in split_replies(read_to_end(sock))], [200] * 16)
            self.assertEqual(data_segments_received(sock), 1)

    def test_a_reply_does_not_wait_for_the_rest_of_the_next_request(self):
        with self.daemon.connect() as sock:
            sock.sendall(HEALTH + HEALTH[:20])
            self.ok(read_reply(sock))
            sock.sendall(HEALTH[20:])
            self.ok(read_reply(sock))

    def test_a_slow_reader_that_has_half_closed_gets_every_reply_in_order(self):
        self.ok(self.daemon.post("/v1/places/points", places_csv(300)))
        write = request_bytes("PUT", "/v1/other/points/a", body=b'{"lat":1,"lon":2}')
        sizes = [0 if n % 97 == 0 else n % 200 + 1 for n in range(2000)]
        requests = [request_bytes("GET", f"/v1/places/nearest?lat=0&lon=0&k={k}") if k else write
                    for k in sizes]
        with self.daemon.connect() as sock:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)

            def send():
                sock.sendall(b"".join(requests))
                sock.shutdown(socket.SHUT_WR)

            sender = threading.Thread(target=send)
            sender.start()
            sender.join(0.5)  # unread replies fill the socket meanwhile
            replies = split_replies(read_to_end(sock))
            sender.join()
        self.assertEqual([len(self.ok(each).get("results", [])) for each in replies], sizes)
