"""Runs the examples in the README and the manual, and follows their links."""
import os
import re
import subprocess
import tempfile
from pathlib import Path

from .support import BINARY, ROOT, TIMEOUT_S, TestCase, environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND_END = "-- end of command --\n"


def examples_in(page):
    """Pairs of a command and its output, from every `console` block."""
    text = "".join(re.findall(r"^```console\n(.*?)^```", page.read_text(encoding="utf-8"),
                              re.MULTILINE | re.DOTALL))
    return [(command.replace("\n> ", "\n"), output) for command, output in
            re.findall(r"^\$ (.*\n(?:> .*\n)*)((?:(?!\$ ).*\n)*)", text, re.MULTILINE)]


def without_times(outputs):
    """Those of events and members are the clock's."""
    return re.sub(r'"(time|since)":"[\d-]+T[\d:.]+Z"', r'"\1":TIME', "\n".join(outputs))


def anchors_of(page):
    text = re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"(?m)^#+ (.*)", text)}


class Docs(TestCase):
    def outputs_of(self, commands):
        """Runs them in one shell, in an empty folder, beside an empty daemon."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        daemon = self.serve(data=folder / "served")
        script = "".join(f"{command}printf -- '{COMMAND_END}'\n" for command in commands)
        search_path = f"{Path(BINARY).parent}:{os.environ['PATH']}"
        done = subprocess.run(["sh", "-c", script.replace(":7380", f":{daemon.port}")], cwd=folder,
                              env=environment(PATH=search_path), timeout=TIMEOUT_S,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8")
        return done.stdout.split(COMMAND_END)[:-1]

    def test_console_examples_print_what_they_show(self):
        self.assertTrue(examples_in(PAGES[0]))
        for page in filter(examples_in, PAGES):
            with self.subTest(page.name):
                commands, outputs = zip(*examples_in(page))
                self.assertEqual(without_times(self.outputs_of(commands)), without_times(outputs))

    def test_the_requests_for_people_who_switch_work(self):
        text = (ROOT / "docs" / "switching.md").read_text(encoding="utf-8")
        requests = re.findall(r"\| `([A-Z]+) (/[^`]*)`(?: with `([^`]*)`)? \|$", text, re.MULTILINE)
        self.assertEqual(len(requests), text.count("\n| ") - 2)
        daemon = self.serve()
        for method, path, body in requests:
            self.ok(daemon.request(method, "/v1/shops" + path, body or None))

    def test_links_lead_to_files_and_headings(self):
        for page in PAGES:
            for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)",
                                             page.read_text(encoding="utf-8")):
                linked = page.parent / target if target else page
                self.assertTrue(linked.exists() and (not anchor or anchor in anchors_of(linked)),
                                f"{page.name} links to {target}#{anchor}")
