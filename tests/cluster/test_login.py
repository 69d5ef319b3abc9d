"""Credentials and TLS, against servers that insist on them."""
import socket
import subprocess
import threading

from tests.blackbox.support import wait_until, zgeo
from tests.cluster.support import SOMEWHERE, ClusterTest

AWKWARD = 'a"b\\c\td\x01e\\u0041%41é@/'


class SilentServer:
    """Asks for TLS, and then sends only `reply` of the handshake."""

    def __init__(self, reply=b""):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"tls://localhost:{self.listener.getsockname()[1]}"
        self.reply = reply
        self.handshakes = []
        self.thread = threading.Thread(target=self.accept_all)
        self.thread.start()

    def accept_all(self):
        try:
            while True:
                connection = self.listener.accept()[0]
                self.handshakes.append(connection)
                connection.sendall(b'INFO {"tls_required":true,"max_payload":1048576}\r\n')
                connection.recv(4096)
                connection.sendall(self.reply)
        except OSError:
            pass

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.thread.join()
        for each in self.listener, *self.handshakes:
            each.close()


class LoginTest(ClusterTest):
    def assert_turned_away(self, node, phrase):
        self.wait_for_state(node, "cut_off")
        self.assert_error(node.get("/ready"), 503, phrase)

    def test_a_password_comes_from_a_file_or_the_url_and_is_never_shown(self):
        nats = self.start_nats('authorization { user: ann, password: "s3cret" }')
        by_file = self.join("a", "--nats-credentials-file", self.write_file("f", "ann:s3cret\n"))
        by_url = self.join("b", "--nats", nats.url.replace("//", "//ann:s3cret@"))
        self.assertEqual(self.ids(by_url, self.put(by_file, "p")), ["p"])

        wrong = self.launch("c", "--nats", nats.url.replace("//", "//ann:s3cret-not@"),
                            "--nats-timeout", "1ms")
        self.assert_turned_away(wrong, "Authorization Violation")
        for shown in (by_file.log, by_url.log, wrong.log, wrong.get("/ready").text,
                      wrong.post("/v1/c/points", SOMEWHERE).text):
            self.assertNotIn("s3cret", shown)

    def test_a_token_comes_from_a_file(self):
        self.start_nats('authorization { token: "s3cret" }')
        node = self.join("a", "--nats-credentials-file", self.write_file("f", "s3cret\n"))
        self.assertEqual(self.put(node, "p"), 1)

    def test_credentials_may_hold_quotes_backslashes_and_control_characters(self):
        for name, settings, login in [
                ("user", f"user: 'u{AWKWARD}', password: 'p:{AWKWARD}'", f"u{AWKWARD}:p:{AWKWARD}"),
                ("token", f"token: '{AWKWARD}'", AWKWARD)]:
            with self.subTest(name):
                url = self.start_nats(f"authorization {{ {settings} }}").url
                by_file = self.join(f"{name}-file", "--nats", url, "--nats-credentials-file",
                                    self.write_file(name, login + "\n"))
                by_url = self.join(f"{name}-url", "--nats", url.replace("//", f"//{login}@"))
                self.assertEqual(self.ids(by_url, self.put(by_file, "p")), ["p"])

    def test_a_url_without_credentials_borrows_those_of_another(self):
        gone = self.start_nats()
        gone.kill()
        nats = self.start_nats('authorization { user: ann, password: "s3cret" }')
        node = self.join("a", "--nats", f"{gone.url.replace('//', '//ann:s3cret@')},{nats.url}")
        self.assertEqual(self.put(node, "p"), 1)

    def certificate(self, name):
        """Signed by itself, for localhost."""
        cert, key = self.folder / f"{name}.pem", self.folder / f"{name}.key"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={name}", "-addext",
                        "subjectAltName=DNS:localhost", "-out", cert, "-keyout", key],
                       check=True, capture_output=True)
        return cert, key

    def test_tls_checks_both_ends(self):
        (server_cert, server_key), (cert, key) = map(self.certificate, ["server", "node"])
        nats = self.start_nats(f'tls {{ cert_file: "{server_cert}", key_file: "{server_key}", '
                               f'ca_file: "{cert}", verify: true }}')
        url = ["--nats", f"tls://localhost:{nats.port}"]
        trust = ["--nats-ca-file", server_cert]
        proof = ["--nats-cert-file", cert, "--nats-key-file", key]
        self.assertEqual(self.put(self.join("a", *url, *trust, *proof), "p"), 1)

        self.assert_turned_away(self.launch("anonymous", *url, *trust), "cannot connect")
        self.assert_turned_away(self.launch("distrustful", *url, *proof), "certificate")
        self.assert_turned_away(self.launch("misnamed", *trust, *proof), "mismatch")

    def start_silent_server(self, *reply):
        server = SilentServer(*reply)
        self.addCleanup(server.close)
        return server

    def test_a_server_that_goes_silent_in_the_handshake_is_passed_over(self):
        cert, key = self.certificate("server")
        nats = self.start_nats(f'tls {{ cert_file: "{cert}", key_file: "{key}" }}')
        nats.stop()
        silent = self.start_silent_server()
        midway = self.start_silent_server(b"\x16\x03\x03\x01\x00")  # the head of a record
        node = self.launch("a", "--nats", f"{silent.url},{midway.url},tls://localhost:{nats.port}",
                           "--nats-ca-file", cert)
        self.wait_for_state(node, "cut_off")
        self.assertEqual(node.get("/ready").text.count("the TLS handshake timed out"), 2)
        nats.start()
        self.assertEqual(self.put(node, "p"), 1)

    def test_sigterm_ends_a_handshake_and_tries_no_further_server(self):
        servers = [self.start_silent_server() for _ in range(8)]
        node = self.launch("a", "--nats", ",".join(server.url for server in servers))
        wait_until(lambda: any(server.handshakes for server in servers), "a handshake")
        node.stop()
        self.assertFalse(all(server.handshakes for server in servers))

    def test_tls_does_not_fall_back_to_plain_text(self):
        nats = self.start_nats()
        self.assert_turned_away(self.launch("a", "--nats", f"tls://127.0.0.1:{nats.port}"), "ecure")

    def test_wrong_settings_end_the_start_and_show_no_secret(self):
        nats = self.start_nats()
        for flags, phrase in [
            (["--nats", "nats://ann:s3cret@127.0.0.1:port"], "server 1 of nats"),
            (["--nats", "nats://ann:s3cret,s3cret@127.0.0.1:1"], "server 1 of nats"),
            (["--nats-stream", "a.b"], "nats-stream"),
            (["--nats-credentials-file", self.write_file("f", "s3cret\ns3cret\n")], "one line"),
            (["--nats-credentials-file", self.write_file("long", "s3cret" * 3000)], "at most"),
            (["--nats-ca-file", self.folder / "absent"], "nats-ca-file"),
            (["--nats-key-file", self.folder / "absent"], "go together"),
        ]:
            with self.subTest(flags):
                done = zgeo("serve", "--data", self.data, "--listen", "127.0.0.1:0",
                            "--nats", nats.url, *flags)
                self.assertNotEqual(done.returncode, 0)
                self.assertIn(phrase, done.stderr)
                self.assertNotIn("s3cret", done.stderr)
