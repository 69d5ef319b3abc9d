"""The man page and the sample settings say what --help says."""
import re

from tests.blackbox.support import ROOT, TestCase, zgeo

MANUAL = (ROOT / "docs/zgeo.1").read_text().replace("\\-", "-").replace("\\(co", "©")
SETTINGS = (ROOT / "conf/zgeo.conf").read_text()


def options_in_help(command):
    """Each option with the default that its line ends in, or with an empty string."""
    lines = re.findall(r"(?m)^  --(\S+)(.*)", zgeo(command, "--help").stdout)
    return {name: "".join(re.findall(r" \((.*)\)$", rest)) for name, rest in lines}


def options_in_manual(section):
    entries = re.findall(r"(?s)\.T[PQ]\n\.B[IR]? --(\S+)(.*?)(?=\.T[PQ]\n|\Z)", section)
    return {name: "".join(re.findall(r"(?m)^Default: (.*)", text)) for name, text in entries}


class Manual(TestCase):
    def test_the_man_page_has_every_command_option_and_default(self):
        sections = dict(re.findall(r"(?ms)^\.S[HS] (\w+)$(.*?)(?=^\.S[HS] )", MANUAL))
        commands = re.findall(r"(?m)^  (\w+) ", zgeo("--help").stdout)
        self.assertEqual([name for name in sections if name.islower()], commands)
        for command in commands:
            described = options_in_manual(sections["OPTIONS"] + sections[command])
            self.assertEqual(set(described), set(options_in_help(command)), command)
        self.assertEqual(options_in_manual(sections["OPTIONS"] + sections["serve"]),
                         options_in_help("serve"))

    def test_the_sample_settings_are_all_there_with_their_defaults(self):
        shown = dict(re.findall(r"(?m)^#([a-z-]+) = ?(?:false)?(.*)", SETTINGS))
        self.assertEqual({**shown, "config": ""}, options_in_help("serve"))

    def test_the_sample_settings_work_uncommented(self):
        path = self.write_file("zgeo.conf", re.sub(r"(?m)^#(?=[a-z-]+ =)", "", SETTINGS))
        self.ok(self.serve("--config", path).get("/ready"))

    def test_the_package_has_the_version_of_the_program(self):
        version = re.match(r"zgeo \((.*?)\)", (ROOT / "debian/changelog").read_text()).group(1)
        self.assertEqual(zgeo("--version").stdout, f"zgeo {version}\n")
