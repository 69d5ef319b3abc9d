"""Every kind of write, mixed at random, against a model; with stops and kills in between."""
from tests.blackbox.support import TestCase
from tests.blackbox.write_model import Model


class WriteModel(TestCase):
    def follow(self, seed, rounds, *flags):
        model = Model(self, seed)
        daemon = self.serve(*flags)
        self.ok(daemon.request("PUT", "/v1/c"))
        for number in range(rounds):
            for _ in range(25):
                model.step(daemon)
                model.check(daemon)
            if number % 3 == 1:
                daemon.stop()
                daemon = self.serve(*flags)
            else:
                daemon = model.kill_during_a_write(daemon, lambda: self.serve(*flags))
            model.check(daemon)
        daemon.stop()
        self.assert_store_is_sound()

    def test_in_memory(self):
        self.follow(1, 8)

    def test_through_merges_and_rebuilds(self):
        self.follow(2, 4, "--write-memory", "64KiB")
