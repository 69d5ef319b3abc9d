"""The maintainer scripts that debian/rules makes. `make test-nspawn` runs them under systemd."""
import re
import shutil

from tests.blackbox.support import ROOT, TestCase
from tests.system.installed import make, run

OPTIONAL_UNITS = {"zgeo.socket", "zgeo-backup.timer"}


class MaintainerScripts(TestCase):
    def setUp(self):
        super().setUp()
        shutil.copytree(ROOT / "debian", self.folder / "debian")
        self.staged = self.folder / "debian/zgeo"
        make("install", f"DESTDIR={self.staged}", "PREFIX=/usr", "UNITDIR=/lib/systemd/system")
        for step in (["debian/rules", "override_dh_installsystemd"], ["dh_installdeb"]):
            done = run(*step, cwd=self.folder)
            self.assertEqual(done.returncode, 0, done.stderr)

    def invocations(self, script):
        """(condition, action, units) for each call of systemd, in order."""
        path = self.staged / "DEBIAN" / script
        text = path.read_text() if path.exists() else ""
        return [(condition, action, set(units.replace("'", "").split()))
                for condition, body in re.findall(r"(?ms)^if (.*?)\n(.*?)^fi", text)
                for action, units in re.findall(r"deb-systemd-invoke (\S+) ([^>]*)", body)]

    def test_only_a_removal_stops_units_and_the_socket_goes_before_its_service(self):
        self.assertEqual(self.invocations("preinst"), [])
        stops = self.invocations("prerm")
        for condition, _, _ in stops:
            self.assertIn('[ "$1" = remove ]', condition)
        self.assertEqual([(action, units) for _, action, units in stops],
                         [("stop", OPTIONAL_UNITS), ("stop", {"zgeo.service"})])

    def test_every_install_starts_the_optional_units_if_they_are_enabled(self):
        """deb-systemd-invoke passes over a unit that is not."""
        [(condition, action)] = [(condition, action) for condition, action, units
                                 in self.invocations("postinst") if units == OPTIONAL_UNITS]
        self.assertIn('[ "$1" = "configure" ]', condition)
        self.assertEqual(action, "start")
