"""`python3 -m unittest` for the make targets. Where CI is set, a test that cannot run fails."""
import os
import sys
import unittest


class NoSkipResult(unittest.TextTestResult):
    def addSkip(self, test, reason):
        failure = AssertionError(f"in CI no test may skip, and this one did: {reason}")
        self.addFailure(test, (AssertionError, failure, None))


class Runner(unittest.TextTestRunner):
    resultclass = NoSkipResult if os.environ.get("CI") else unittest.TextTestResult


def main():
    result = unittest.main(module=None, testRunner=Runner, exit=False).result
    if not result.wasSuccessful():
        sys.exit(1)
    if not result.testsRun and not result.skipped:
        sys.exit("no test was found")


if __name__ == "__main__":
    main()
