"""Chooses moments in a trace, and checks the disks that a power cut at each could leave."""
import collections
import itertools

from tests.durability.disk import Disk, Fate
from tests.durability.stages import stages_of
from tests.durability.support import EFFORT, SEED, TestCase, file_contents


class CutTest(TestCase):
    def finish_recording(self):
        """Makes sure that the trace accounts for every byte in the real files."""
        self.events = self.shim.events()
        self.stages = stages_of(self.events, self.before, self.folder / "scratch")
        _, _, image = next(self.images([len(self.events)], Fate.all(self.dice)[-1:]))
        for directory in self.root.iterdir():
            self.assertTrue(file_contents(image / directory.name) == file_contents(directory))

    def images(self, cuts, fates, ignored=None):
        """A cut is a number of events. Each gets the next of the fates."""
        disk, done = Disk(self.before, ignored), 0
        for cut, fate in zip(sorted(cuts), itertools.cycle(fates)):
            for event in self.events[done:cut]:
                disk.apply(event)
            done = cut
            disk.save(self.image, fate)
            yield cut, fate, self.image

    def choose_cuts(self, each, first=0):
        """Some in each stage, half of them just before a flush, when the most is at stake."""
        groups = collections.defaultdict(list)
        for at in range(first, len(self.events)):
            if not self.stages[at].endswith("(deleted)"):
                groups[self.stages[at], self.events[at].kind == "flush"].append(at)
        cuts = [len(self.events)]
        for (_, is_flush), group in groups.items():
            chosen = self.dice.sample(group, min(len(group), each * EFFORT))
            cuts += [at if is_flush else at + 1 for at in chosen] * min(3, EFFORT)
        return cuts

    def survive(self, cuts, check):
        for cut, fate, image in self.images(cuts, Fate.all(self.dice)[:-1]):
            try:
                check(cut, image)
            except AssertionError as failure:
                self.fail(f"seed {SEED}, cut after {cut} of {len(self.events)} events "
                          f"({self.stages[cut - 1]}: {self.events[cut - 1]}), "
                          f"{fate.name}: {failure}")

    def assert_reached(self, stages, first=0):
        self.assertEqual(stages - set(self.stages[first:]), set())
