"""Webhooks, to receivers on loopback."""
import ssl
import subprocess
import threading
import time

from tests.blackbox.fences import CIRCLE, INSIDE, OUTSIDE, SECRET, TestCase, crowd, is_signed
from tests.blackbox.probes import metrics
from tests.blackbox.support import wait_until, zgeo

LABELS = '{collection="c",fence="f"}'


class WithReceiver(TestCase):
    flags = "--webhook-hosts", "127.0.0.1"

    def setUp(self):
        super().setUp()
        self.receiver = self.receive()

    def hook(self, url=None, name="f"):
        webhook = {"url": url or self.receiver.url, "secret": SECRET}
        return self.fence(name, **CIRCLE, webhook=webhook)

    def delivery(self):
        return self.ok(self.daemon.get("/v1/c/fences/f"))["delivery"]

    def error(self):
        return wait_until(lambda: self.delivery()["error"], "an error")

    def wait_until_delivered(self):
        last = self.events(fence="f")[-1]["seq"]
        wait_until(lambda: self.delivery()["after"] >= last, "the delivery to be stored")


class Delivery(WithReceiver):
    def test_the_events_of_its_fence_arrive_signed_and_in_order(self):
        self.move(INSIDE, "early")
        self.fence("other", **CIRCLE)
        self.hook()
        self.ok(self.daemon.post("/v1/c/points", crowd(2000, note="é\n")))
        self.assertTrue(self.receiver.wait_for(2001) == self.events(fence="f"))
        for request in self.receiver.requests:
            self.assertTrue(is_signed(request))
            self.assertLess(len(request["body"]), 100000)
            self.assertEqual(request["headers"]["Content-Type"], "application/json")
            self.assertAlmostEqual(int(request["headers"]["webhook-timestamp"]), time.time(),
                                   delta=99)
            self.assertEqual({**request["json"], "events": None},
                             {"collection": "c", "fence": "f", "lost": 0, "events": None})
        self.assertLess(len(self.receiver.requests), 10)

    def test_one_large_event_is_sent_by_itself(self):
        self.hook()
        self.ok(self.daemon.post("/v1/c/points", crowd(3, filler="." * 200000)))
        self.assertEqual(len(self.receiver.wait_for(3)), len(self.receiver.requests))

    def test_a_receiver_that_is_down_across_restarts_gets_everything(self):
        self.hook()
        self.receiver.close()
        for place in [INSIDE, OUTSIDE] * 5:
            self.move(place)
        self.assertIn("connect", self.error())
        self.restart()
        self.ok(self.daemon.post("/v1/c/points", crowd(1000)))
        self.assertEqual(self.delivery()["lag"], 1010)
        self.assertEqual([metrics(self.daemon)[f"zgeo_webhook_{name}{LABELS}"]
                          for name in ("lag_events", "failing")], [1010, 1])
        self.receiver = self.receive(port=self.receiver.port)
        self.assertTrue(self.receiver.wait_for(1010) == self.events())
        self.wait_until_delivered()
        self.assertEqual(self.delivery(),
                         {"after": 1010, "lag": 0, "lag_seconds": 0, "lost": 0, "error": None})
        count = len(self.receiver.requests)
        self.restart()
        self.move(INSIDE)
        self.receiver.wait_for(1011)
        self.assertEqual(len(self.receiver.requests), count + 1)

    def test_a_retry_is_the_same_message_even_after_a_kill(self):
        may_answer = threading.Event()
        self.addCleanup(may_answer.set)
        self.receiver.respond = lambda _: (500 if len(self.receiver.requests) == 1 else
                                           may_answer.wait() and 200)
        self.hook()
        self.move(INSIDE)
        self.assertIn("500", self.error())
        self.move(OUTSIDE)
        wait_until(lambda: len(self.receiver.requests) == 2, "the retry")
        self.restart()
        wait_until(lambda: len(self.receiver.requests) == 3, "the retry after the kill")
        may_answer.set()
        self.assertEqual(self.receiver.wait_for(2), self.events())
        messages = [(each["headers"]["webhook-id"], each["body"])
                    for each in self.receiver.requests]
        self.assertEqual(messages[:3], messages[:1] * 3)
        self.assertNotEqual(messages[3][0], messages[0][0])

    def test_retry_after_is_heeded_until_the_fence_is_put_again(self):
        self.receiver.respond = lambda _: (429, {"Retry-After": 600})
        self.hook()
        self.move(INSIDE)
        self.assertIn("429", self.error())
        time.sleep(1)  # twice the first pause that it would take by itself
        self.assertEqual(len(self.receiver.requests), 1)
        mended = self.receive()
        self.fence(**CIRCLE, webhook={"url": mended.url})
        self.assertEqual(mended.wait_for(1), self.events())
        self.assertTrue(is_signed(mended.requests[0]))

    def test_a_request_that_is_under_way_does_not_delay_a_fence_that_is_put_again(self):
        self.restart("--webhook-timeout", "1h")
        may_answer, mended = threading.Event(), self.receive()
        self.addCleanup(may_answer.set)
        self.receiver.respond = lambda _: may_answer.wait() and 500
        mended.respond = lambda _: (204 if len(mended.requests) > 1 else
                                    may_answer.wait() and (429, {"Retry-After": 600}))
        self.hook()
        self.move(INSIDE)
        wait_until(lambda: self.receiver.requests, "the request")
        self.hook(mended.url)
        wait_until(lambda: mended.requests, "the request to the new URL")
        self.hook(mended.url)
        time.sleep(0.2)  # for the sender to learn of that first
        may_answer.set()
        self.assertEqual(mended.wait_for(1), self.events())

    def test_webhooks_with_a_backlog_take_turns_with_the_others(self):
        """They fill all turns, and their second messages are never answered."""
        def respond(request):
            is_second = request["json"]["events"][0]["type"] == "exit"
            return (has_ended if is_second else may_answer).wait() and 204

        may_answer, has_ended = threading.Event(), threading.Event()
        self.addCleanup(may_answer.set)
        self.addCleanup(has_ended.set)
        self.receiver.respond = respond
        self.receiver.socket.listen(300)
        self.restart("--webhook-timeout", "1h")
        for number in range(256):
            self.hook(name=f"busy{number}")
        self.move(INSIDE)
        wait_until(lambda: len(self.receiver.requests) == 256, "all turns to be taken")
        self.move(OUTSIDE)
        self.move(INSIDE)
        self.hook(name="last")
        time.sleep(0.2)  # for it to queue
        may_answer.set()
        wait_until(lambda: any(each["fence"] == "last" for each in self.receiver.accepted()),
                   "its turn")

    def test_a_restored_backup_gives_no_id_again(self):
        self.hook()
        zgeo("backup", "--data", self.data, self.folder / "copy").check_returncode()
        self.move(INSIDE, "before")
        self.receiver.wait_for(1)
        self.daemon.stop()
        self.start(data=self.folder / "copy")
        self.move(INSIDE, "after")
        self.assertEqual([(each["seq"], each["id"]) for each in self.receiver.wait_for(2)],
                         [(1, "before"), (1, "after")])

    def test_a_receiver_that_hangs_holds_up_no_other_and_no_stop(self):
        self.restart("--webhook-timeout", "300ms")
        may_answer, other = threading.Event(), self.receive()
        self.addCleanup(may_answer.set)
        self.receiver.respond = lambda _: may_answer.wait() and 200
        self.hook()
        self.hook(other.url, "g")
        self.move(INSIDE)
        self.assertEqual(len(other.wait_for(1)), 1)
        self.assertIn("timed out", self.error())
        count = len(self.receiver.requests)
        self.restart("--webhook-timeout", "1h")
        wait_until(lambda: len(self.receiver.requests) > count, "the retry")
        self.daemon.stop()

    def test_the_exits_of_a_removed_fence_still_arrive(self):
        self.hook()
        self.ok(self.daemon.post("/v1/c/points", crowd(20000)))
        self.delete("c/fences/f")
        self.assertTrue(self.receiver.wait_for(40000) == self.events())
        wait_until(lambda: LABELS not in self.daemon.get("/metrics").text, "the webhook to go")
        self.daemon.stop()
        self.assert_store_is_sound()

    def test_a_fence_that_is_put_without_its_webhook_sends_no_more(self):
        self.hook()
        self.assertNotIn("webhook", self.fence(**CIRCLE))
        self.move(INSIDE)
        self.hook()
        self.move(OUTSIDE)
        self.assertEqual([event["type"] for event in self.receiver.wait_for(1)], ["exit"])

    def test_events_that_retention_took_first_are_counted(self):
        self.restart("--event-retention-size", "10KB")
        self.receiver.respond = lambda _: 503
        self.hook()
        self.ok(self.daemon.post("/v1/c/points", crowd(1000)))
        wait_until(lambda: len(self.events()) < 1000, "the trimming")
        kept = self.events()
        self.receiver.respond = lambda _: 200
        self.assertEqual(self.receiver.wait_for(len(kept)), kept)
        self.assertEqual([self.delivery()["lost"], self.receiver.requests[-1]["json"]["lost"],
                          metrics(self.daemon)[f"zgeo_webhook_lost_events_total{LABELS}"]],
                         [1000 - len(kept)] * 3)


class Guards(WithReceiver):
    def refusal(self, url, headers=None):
        return self.daemon.request("PUT", "/v1/empty/fences/f",
                                   {**CIRCLE, "webhook": {"url": url, "secret": SECRET}}, headers)

    def test_only_the_listed_hosts(self):
        """The collection has no points, so no request is ever made."""
        self.restart("--webhook-hosts", "a.invalid, *.b.invalid,c.invalid:8443,[::1]:81")
        for host in "a.invalid", "A.Invalid:1", "x.y.b.invalid", "c.invalid:8443", "[::1]:81":
            self.ok(self.refusal(f"https://{host}/path"))
        for host in ("xa.invalid", "a.invalid.x.invalid", "b.invalid", "xb.invalid", "c.invalid",
                     "[::1]", "127.0.0.1", "x.invalid#a.invalid", "x.invalid?.b.invalid"):
            self.assert_error(self.refusal(f"https://{host}/path"), 403, "webhook-hosts")
        for url in ("ftp://a.invalid/", "file:///none", "a.invalid", "http://a.invalid/a b",
                    "http://a.invalid/\r\nX: y", "http://a.invalid\0.x.invalid/"):
            self.assert_error(self.refusal(url), 400, "http://")
        self.assert_error(self.refusal("http://a.invalid@x.invalid/"), 400, "no user")

    def test_none_by_default_and_none_once_the_host_is_taken_off(self):
        self.hook()
        self.daemon.stop()
        for number, flags in enumerate([(), ("--webhook-hosts", "a.invalid")]):
            self.daemon = self.serve(*flags)
            self.assert_error(self.refusal(self.receiver.url), 403, "webhook-hosts")
            self.move(INSIDE, f"v{number}")
            self.assertIn("webhook-hosts", self.error())
            self.assertEqual(self.delivery()["lag"], number + 1)
            time.sleep(0.3)
            self.daemon.stop()
        self.assertEqual(self.receiver.requests, [])
        self.start()
        self.assertEqual(len(self.receiver.wait_for(2)), 2)

    def test_it_needs_the_write_token(self):
        self.restart("--write-token-file", self.write_file("token", "writer"))
        self.assert_error(self.refusal(self.receiver.url), 401)
        self.ok(self.refusal(self.receiver.url, {"Authorization": "Bearer writer"}))
        self.restart("--allow-open-writes")
        self.assert_error(self.refusal(self.receiver.url), 403, "write token")

    def test_slips_in_the_settings_stop_the_start(self):
        for flags in (["--webhook-hosts", "*"], ["--webhook-hosts", "https://a.invalid"],
                      ["--webhook-hosts", "a.invalid:x"], ["--webhook-ca-file", "/none"]):
            done = zgeo("serve", "--data", self.folder / "new", "--listen", "127.0.0.1:0", *flags)
            self.assertNotEqual(done.returncode, 0)
            self.assertIn(flags[0][2:], done.stderr)

    def test_the_secret_is_never_shown_or_logged(self):
        self.restart("--access-log")
        self.receiver.respond = lambda _: 500
        texts = [str(self.hook())]
        self.move(INSIDE)
        self.error()
        texts += [self.daemon.get(path).text
                  for path in ("/v1/c/fences", "/v1/c/fences/f", "/metrics")]
        for body in ('{"webhook":{"secret":"%s\n"}}' % SECRET, {"webhook": SECRET},
                     {"webhook": {"url": self.receiver.url, "secret": SECRET[:-2]}},
                     {"webhook": {"url": self.receiver.url, "key": SECRET}}):
            reply = self.daemon.request("PUT", "/v1/c/fences/g", body)
            self.assertEqual(reply.status, 400)
            texts.append(reply.text)
        self.assertNotIn(SECRET[6:16], "".join(texts) + self.daemon.log)
        self.assert_error(self.daemon.request("PUT", "/v1/c/fences/g", {
            **CIRCLE, "webhook": {"url": self.receiver.url}}), 400, "secret is missing")

    def test_no_redirects(self):
        elsewhere = self.receive()
        self.receiver.respond = lambda _: (307, {"Location": elsewhere.url})
        self.hook()
        self.move(INSIDE)
        self.assertIn("redirects are not followed", self.error())
        self.assertEqual(elsewhere.requests, [])

    def test_a_proxy_only_by_its_setting(self):
        proxy = self.receive()
        address = f"http://127.0.0.1:{proxy.port}"
        self.restart(env={"http_proxy": address, "ALL_PROXY": address,
                          "no_proxy": "", "NO_PROXY": ""})
        self.hook()
        self.move(INSIDE)
        self.wait_until_delivered()
        self.assertEqual((len(self.receiver.requests), proxy.requests), (1, []))
        self.restart("--webhook-proxy", address, env={"no_proxy": "*"})
        self.move(OUTSIDE)
        proxy.wait_for(1)
        self.assertEqual(proxy.requests[0]["path"], self.receiver.url)

    def serve_tls(self, name):
        certificate, key = self.folder / f"{name}.pem", self.folder / f"{name}.key"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=x",
                        "-addext", f"subjectAltName=IP:{name}", "-out", certificate,
                        "-keyout", key], check=True, capture_output=True)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate, key)
        return self.receive(tls=context), certificate

    def test_certificates_are_verified(self):
        misnamed, certificate = self.serve_tls("127.0.0.2")
        self.restart("--webhook-ca-file", certificate)
        self.hook(misnamed.url)
        self.move(INSIDE)
        self.assertIn("subject name", self.error())
        receiver, certificate = self.serve_tls("127.0.0.1")
        self.restart()
        self.hook(receiver.url)
        wait_until(lambda: "self-signed" in self.error(), "the refusal of the certificate")
        self.assertEqual(misnamed.requests + receiver.requests, [])
        self.restart("--webhook-ca-file", certificate)
        self.assertEqual(receiver.wait_for(1), self.events())
