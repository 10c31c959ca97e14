"""Rules of the package's structure that the import contracts cannot express."""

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


def test_common_imports_no_stage_even_for_annotations():
    sources = "".join(path.read_text(encoding="utf-8") for path in (PACKAGE / "common").glob("*.py"))
    assert set(re.findall(r"(?:from|import) (edge_ocr(?:\.\w+)?)", sources)) == {"edge_ocr.common"}
