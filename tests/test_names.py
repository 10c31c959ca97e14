"""No two classes of the package share a name, so that a name means one thing wherever it is read."""

import re
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "edge_ocr"


def test_no_name_is_given_to_two_classes():
    homes = defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        for name in re.findall(r"^class (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE):
            homes[name].append(path.relative_to(PACKAGE).as_posix())
    assert homes["Reader"] == ["reader/__init__.py"]
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
