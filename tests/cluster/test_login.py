"""Credentials and TLS, against servers that insist on them."""
import subprocess

from tests.blackbox.support import zgeo
from tests.cluster.support import SOMEWHERE, ClusterTest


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
            (["--nats-ca-file", self.folder / "absent"], "nats-ca-file"),
            (["--nats-key-file", self.folder / "absent"], "go together"),
        ]:
            with self.subTest(flags):
                done = zgeo("serve", "--data", self.data, "--listen", "127.0.0.1:0",
                            "--nats", nats.url, *flags)
                self.assertNotEqual(done.returncode, 0)
                self.assertIn(phrase, done.stderr)
                self.assertNotIn("s3cret", done.stderr)
