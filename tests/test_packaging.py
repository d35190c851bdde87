"""What the wheel needs, short of building one."""

import configparser
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_package_is_listed():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    listed = {name for name in setup["options"]["packages"].split() if ".data." not in name}
    folders = (path.parent.relative_to(ROOT) for path in (ROOT / "bifur").rglob("__init__.py"))
    assert listed == {".".join(folder.parts) for folder in folders}
