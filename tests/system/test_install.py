"""`make install`, `make uninstall`, and the installed zgeo-admin."""
import os
import re

from tests.blackbox.probes import places_csv
from tests.blackbox.support import TestCase
from tests.system.installed import InstalledTestCase, make, run


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir())


class Install(TestCase):
    def test_a_staged_install_names_its_final_place_and_uninstalls_cleanly(self):
        make("install", f"DESTDIR={self.folder}", "PREFIX=/usr")
        installed = files_in(self.folder)
        for name in ["etc/zgeo/zgeo.conf", "usr/bin/zgeo", "usr/lib/sysusers.d/zgeo.conf",
                     "usr/share/doc/zgeo/nginx.conf", "usr/share/man/man1/zgeo.1"]:
            self.assertIn(name, installed)
        self.assertIn("\nExecStart=/usr/bin/zgeo serve --config /etc/zgeo/zgeo.conf\n",
                      (self.folder / "usr/lib/systemd/system/zgeo.service").read_text())
        self.assertIn("\ndata = /var/lib/zgeo\n", (self.folder / "etc/zgeo/zgeo.conf").read_text())
        self.assertEqual(run("grep", "-rIE", f"@[A-Z_]+@|{self.folder}", self.folder).stdout, "")
        manual = run("groff", "-man", "-ww", "-z", "-Tutf8",
                     self.folder / "usr/share/man/man1/zgeo-admin.1")
        self.assertEqual((manual.returncode, manual.stderr), (0, ""))
        make("uninstall", f"DESTDIR={self.folder}", "PREFIX=/usr")
        self.assertEqual(files_in(self.folder), [])

    def test_the_installed_pages_link_only_to_what_is_installed(self):
        make("install", f"DESTDIR={self.folder}", "PREFIX=/usr")
        pages = self.folder / "usr/share/doc/zgeo"
        targets = {target for page in pages.glob("*.md") for target in
                   re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))}
        self.assertLessEqual({"map.png", "performance.svg", "nginx.conf"}, targets)
        self.assertEqual({target for target in targets if not (pages / target).exists()}, set())

    def test_edited_settings_survive_install_and_uninstall(self):
        settings = self.folder / "etc/zgeo/zgeo.conf"
        make("install", f"DESTDIR={self.folder}")
        settings.write_text("threads = 3\n")
        make("install", f"DESTDIR={self.folder}")
        make("uninstall", f"DESTDIR={self.folder}")
        self.assertEqual(files_in(self.folder), ["etc/zgeo/zgeo.conf"])
        self.assertEqual(settings.read_text(), "threads = 3\n")


class Admin(InstalledTestCase):
    def setUp(self):
        super().setUp()
        self.backups = self.folder / "backups"
        run(self.admin, "import", "c", "-", input=places_csv(50).decode()).check_returncode()

    def test_it_finds_the_store_of_the_service(self):
        self.assertEqual(run(self.admin, "check", cwd="/").stdout,
                         "ok: 50 points in 1 collection\n")
        self.assertEqual(self.ok(self.serve().get("/v1/c"))["count"], 50)
        for words in [[], ["serve"], ["rotate", self.backups], ["rotate", self.backups, "0"]]:
            self.assertEqual(run(self.admin, *words).returncode, 2)

    def test_rotate_keeps_the_newest_backups_and_what_is_not_its_own(self):
        for name in ["2001-01-01T000000Z", "2002-01-01T000000Z", "before-upgrade", "unfinished"]:
            (self.backups / name).mkdir(parents=True)
        self.serve()
        run(self.admin, "rotate", self.backups, 2).check_returncode()
        kept, new, foreign = sorted(os.listdir(self.backups))
        self.assertEqual((kept, foreign), ("2002-01-01T000000Z", "before-upgrade"))
        self.assertEqual(self.ok(self.serve(data=self.backups / new).get("/v1/c"))["count"], 50)

    def test_a_damaged_store_never_pushes_out_a_good_backup(self):
        (self.backups / "2001-01-01T000000Z").mkdir(parents=True)
        file = self.data / "data.mdb"
        file.write_bytes(file.read_bytes().replace(b'"place 7"', b'"plice 7"'))
        done = run(self.admin, "rotate", self.backups, 1)
        self.assertEqual(done.returncode, 1)
        self.assertIn("damaged", done.stderr)
        self.assertEqual(sorted(os.listdir(self.backups)), ["2001-01-01T000000Z", "unfinished"])
