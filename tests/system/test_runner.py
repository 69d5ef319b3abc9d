"""tests/run.py, through which no test is left out of CI unnoticed."""
import re
import subprocess
import sys

from tests.blackbox.support import ROOT, TIMEOUT_S, TestCase, environment

SAMPLE = """
import unittest
{decorator}
class Sample(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        {in_class}
    def test(self):
        {in_test}
"""
SKIP = "raise unittest.SkipTest('a tool is missing')"


def sample(decorator="", in_class="pass", in_test="pass"):
    return SAMPLE.format(decorator=decorator, in_class=in_class, in_test=in_test)


class Runner(TestCase):
    def run_module(self, source, ci):
        self.write_file("test_sample.py", source)
        return subprocess.run([sys.executable, "-B", "-m", "tests.run", "discover", self.folder],
                              cwd=ROOT, env=environment(CI=ci), capture_output=True, text=True,
                              timeout=TIMEOUT_S)

    def test_every_way_to_skip_fails_in_ci_and_only_there(self):
        for source in [sample(decorator="@unittest.skip('a tool is missing')"),
                       sample(in_class=SKIP), sample(in_test=SKIP),
                       sample(in_test=f"with self.subTest(): {SKIP}"), sample() + SKIP]:
            with self.subTest(source):
                self.assertEqual(self.run_module(source, ci="").returncode, 0)
                done = self.run_module(source, ci="true")
                self.assertEqual(done.returncode, 1)
                self.assertIn("this one did: a tool is missing", done.stderr)

    def test_a_pass_passes_while_a_failure_or_no_test_at_all_fails(self):
        for source, status in [(sample(), 0), (sample(in_test="self.fail()"), 1), ("", 1)]:
            self.assertEqual(self.run_module(source, ci="true").returncode, status)

    def test_ci_turns_it_on_and_no_make_target_goes_round_it(self):
        self.assertRegex((ROOT / ".ci/run").read_text(), r"(?m)^export CI=true\b")
        self.assertEqual([path for path in (ROOT / "tests").rglob("*.mk")
                          if re.search(r"-m +unittest", path.read_text())], [])
