"""Where `make test-clients` has put the packages."""
import os
from pathlib import Path

from tests.blackbox.support import ROOT

MODULES = Path(os.environ.get("NODE_MODULES", ROOT / "build" / "clients" / "node_modules"))
