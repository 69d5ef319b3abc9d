"""What zgeo-admin tells root about a path that the service's user cannot reach."""
import os
import shutil
import unittest

from tests.blackbox.gis_samples import PARKS_CSV, parts, zipped
from tests.blackbox.probes import places_csv
from tests.system.installed import InstalledTestCase, run


@unittest.skipUnless(os.geteuid() == 0, "only root can run a command as another user")
class UnreachablePaths(InstalledTestCase):
    service_user = "nobody"

    def setUp(self):
        super().setUp()
        self.folder.chmod(0o755)
        self.private, self.shared = self.folder / "my home", self.folder / "shared"
        self.private.mkdir(0o700)
        for folder in (self.data, self.shared):
            folder.mkdir()
            shutil.chown(folder, "nobody")
        (self.private / "files").mkdir()
        self.hidden = self.write_file("my home/files/places.csv", places_csv(5))
        self.assert_silent("import", "c", "-", input=self.hidden.read_text())

    def assert_silent(self, *words, **options):
        done = run(self.admin, *words, **options)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertNotIn("zgeo-admin:", done.stderr)

    def assert_explained(self, words, *phrases, **options):
        done = run(self.admin, *words, **options)
        self.assertNotEqual(done.returncode, 0)
        self.assertEqual(done.stderr.count("zgeo-admin: this runs as the user nobody"), 1,
                         done.stderr)
        for phrase in phrases:
            self.assertIn(phrase, done.stderr)

    def test_a_file_to_import(self):
        in_the_way = f"{self.private} has owner root and mode 700"
        self.assert_explained(["import", "c", self.hidden], f"cannot read {self.hidden}",
                              in_the_way, f"import COLLECTION - <{self.hidden}")
        self.assert_explained(["import", "c", "files/places.csv"], in_the_way, cwd=self.private)
        secret = self.write_file("secret.csv", places_csv(5))
        secret.chmod(0o600)
        self.assert_explained(["import", "c", secret], f"{secret} has owner root and mode 600")

    def test_a_gis_file_goes_to_the_running_service_with_its_credential(self):
        credstore = self.prefix / "etc/credstore"
        credstore.mkdir(0o700)
        (credstore / "zgeo.write-token").write_text("# ours\r\nsecret-1\r\nsecret-2\r\n")
        daemon = self.serve(env={"CREDENTIALS_DIRECTORY": str(credstore)})
        archive = self.write_file("my home/parks.zip", zipped(parts("parks", PARKS_CSV)))
        archive.chmod(0o600)
        with archive.open() as file:
            self.assert_silent("import", "parks", "-", stdin=file, cwd=self.private)
        self.assertEqual(self.ok(daemon.get("/v1/parks"))["count"], 1)
        elsewhere = run(self.admin, "import", "--url", daemon.url, "c", "-", input="lat,lon\n1,2")
        self.assertIn("needs a token", elsewhere.stderr)

    def test_the_target_of_a_backup(self):
        for target, in_the_way in [(self.private / "new/copy", self.private),
                                   (self.folder / "copy", self.folder)]:
            for words in (["backup", target], ["backup", "--", target], ["rotate", target, 7],
                          ["backup", "--data", self.data, target]):
                self.assert_explained(words, f"cannot write to {target}: {in_the_way} has owner",
                                      "install -d -o nobody")

    def test_a_data_directory_and_the_settings(self):
        for words in (["--data", self.private], [f"--data={self.private}"]):
            self.assert_explained(["check", *words], f"cannot write to {self.private}")
        self.assert_explained(["export", "c", "--config", self.hidden],
                              f"cannot read {self.hidden}")
        self.settings.chmod(0o600)
        self.assert_explained(["check"], f"{self.settings} has owner root and mode 600")

    def test_nothing_is_said_of_what_can_be_reached_or_is_no_path(self):
        self.assert_silent("import", "c", "places.csv", cwd=self.hidden.parent)
        self.assert_silent("export", "c", "--fields", "files", cwd=self.private)
        self.assert_silent("backup", self.shared / "copy", cwd=self.private)
        self.assert_silent("rotate", self.shared / "backups", 7, cwd=self.private)
        self.assertNotIn("zgeo-admin:", run(self.admin, "import", "c", "missing.csv").stderr)
