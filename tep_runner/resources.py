"""Where the bundled configuration and systems are, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent

CONF_DIR = _ROOT / "conf"
SYSTEMS_DIR = _ROOT / "systems"
