"""Release 0.1's own black-box tests, unchanged, against this version's binary.

Left out are those of its files and internals (the manual, the map's sources, damage and locks in
the LMDB file), and those that mostly wait. Their present versions are in tests/blackbox.
"""
import re
import subprocess
import sys
import unittest

from tests.blackbox.support import BINARY, environment
from tests.compat.support import RELEASE

MODULES = ["access", "backup", "cities", "command_line", "docs", "formats", "framing", "import",
           "monitoring", "pages", "points", "search"]

# The old tests that must fail: for each a phrase of its failure, and why this version differs.
DIFFERENCES = {
    "command_line.test_import_beside_a_daemon_prints_a_curl_command_that_works":
        ("0 != 1", "The import now goes through the daemon, where it was refused."),
}


def failures_in(report):
    """The text of the failures in unittest's report, by MODULE.TEST."""
    failures = {}
    for section in report.split("=" * 70 + "\n")[1:]:
        test, module = re.match(r"\w+: (\w+) \((?:tests\.blackbox\.test_)?(\w+)", section).groups()
        failures[f"{module}.{test}"] = failures.get(f"{module}.{test}", "") + section
    return failures


class ReleaseSuite(unittest.TestCase):
    def test_only_the_deliberate_differences_fail(self):
        modules = [f"tests.blackbox.test_{each}" for each in MODULES]
        done = subprocess.run([sys.executable, "-m", "unittest", *modules],
                              cwd=RELEASE.parent / "source", env=environment(TESTED_BINARY=BINARY),
                              capture_output=True, text=True)
        self.assertRegex(done.stderr, r"\nRan 1\d\d tests")
        self.assertNotIn("skipped=", done.stderr.splitlines()[-1])
        failures = failures_in(done.stderr)
        self.assertEqual(done.returncode, 1 if failures else 0, done.stderr)
        for test in sorted({*failures, *DIFFERENCES}):
            with self.subTest(test):
                self.assertTrue(test in DIFFERENCES, failures.get(test))
                self.assertTrue(test in failures, "it passes, so it is no difference")
                self.assertIn(DIFFERENCES[test][0], failures[test])
