"""Commands, flags, variables and the configuration file."""
import os
import pty
import re
import subprocess

from .support import BINARY, ROOT, TestCase, environment, zgeo

POINT = b'{"id":"a","lat":1,"lon":2}'


class CommandLine(TestCase):
    def test_every_command_has_help_and_there_is_a_version(self):
        self.assertRegex(zgeo("--version").stdout, r"^zgeo \d+\.\d+\.\d+\n$")
        for command in ["serve", "import", "export", "check", "backup"]:
            self.assertIn(command, zgeo("--help").stdout)
            helped = zgeo(command, "--help")
            self.assertEqual(helped.returncode, 0)
            self.assertIn(f"Usage: zgeo {command}", helped.stdout)

    def test_wrong_usage_exits_with_2_and_names_the_fault(self):
        for words, phrase in [
                ([], "Usage"), (["serf"], "serf"), (["serve", "--port", "1"], "--port"),
                (["serve", "--threads"], "needs a value"), (["serve", "--threads=x"], "threads"),
                (["serve", "--listen", "7380"], "HOST:PORT"), (["serve", "extra"], "extra"),
                (["serve", "--query-timeout", "soon"], "soon"), (["import", "c"], "FILE"),
                (["import", "a/b", "-"], "a/b"), (["export", "c", "--format", "xml"], "xml"),
                (["check", "--threads", "1"], "--threads")]:
            with self.subTest(words):
                done = zgeo(*words, cwd=self.folder)
                self.assertEqual(done.returncode, 2)
                self.assertIn(phrase, done.stderr)
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_a_failure_exits_with_1(self):
        zgeo("import", "--data", self.data, "c", "-", stdin=POINT)
        for words, phrase in [(["import", "c", "missing.csv"], "missing.csv"),
                              (["export", "other"], "other"), (["backup", self.data], "already")]:
            done = zgeo(*words, "--data", self.data)
            self.assertEqual(done.returncode, 1)
            self.assertIn(phrase, done.stderr)

    def test_a_flag_beats_a_variable_which_beats_the_file(self):
        config = self.write_file("zgeo.conf", "\ufeff# Comment\r\n[store]\r\n  data = file\r\n")
        for flags, variables, directory in [([], {}, "file"), ([], {"ZGEO_DATA": "env"}, "env"),
                                            (["--data=flag"], {"ZGEO_DATA": "env"}, "flag")]:
            self.assertFalse((self.folder / directory).exists())
            zgeo("import", "c", "-", *flags, stdin=POINT, cwd=self.folder,
                 env={"ZGEO_CONFIG": str(config), **variables})
            self.assertTrue((self.folder / directory / "data.mdb").exists())

    def test_import_says_when_it_starts_a_store_in_the_default_place(self):
        said = [zgeo("import", "c", "-", stdin=POINT, cwd=self.folder).stderr for _ in range(2)]
        self.assertEqual(["./zgeo-data" in text for text in said], [True, False])

    def test_an_unknown_setting_is_named(self):
        config = self.write_file("zgeo.conf", "threads = 1\nlisten_on = x\n")
        for done, phrase in [
                (zgeo("serve", "--config", config), 'line 2: unknown setting "listen_on"'),
                (zgeo("serve", env={"ZGEO_THREDS": "1"}), "ZGEO_THREDS")]:
            self.assertEqual(done.returncode, 2)
            self.assertIn(phrase, done.stderr)

    def test_the_sample_configuration_works_with_every_line_enabled(self):
        sample = (ROOT / "conf" / "zgeo.conf").read_text()
        enabled = re.sub(r"^#(?=[a-z-]+ =)", "", sample, flags=re.MULTILINE)
        self.assertNotEqual(enabled, sample)
        self.ok(self.serve("--config", self.write_file("zgeo.conf", enabled)).get("/health"))

    def test_the_progress_bar_shows_only_on_a_terminal(self):
        rows = "".join(f"{n},{n % 90},{n % 180}\n" for n in range(40000))
        table = self.write_file("a.csv", "id,lat,lon\n" + rows)
        words = ["import", "--data", self.data, "c", table]
        self.assertNotIn("\r", zgeo(*words).stderr)
        screen, terminal = pty.openpty()
        with subprocess.Popen([BINARY, *words], stdout=terminal, stderr=terminal,
                              env=environment()):
            shown = b""
            while b"updated" not in shown:
                shown += os.read(screen, 4096)
        os.close(screen)
        os.close(terminal)
        self.assertRegex(shown.decode(), r"\rstoring +\[#* *\] +\d+%")
