"""Regions as the page edits them, and as TOML for the config file."""

import json
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from edge_ocr.common.errors import SettingsError
from edge_ocr.publish.sink import View
from edge_ocr.settings.config import from_table
from edge_ocr.settings.region import Region, check_regions
from edge_ocr.settings.save import as_table

# Not `words` or `face`: they name files, and a page must not make us open any.
_EDITABLE = tuple(field.name for field in fields(Region) if field.name not in ("words", "face"))
# Drift below this is tracking noise, and would only make the TOML flicker.
_STILL_PX = 1.5


def present_regions(view: View) -> list[Region]:
    """Give the regions of every camera where they lie now, which is where a restart or a new set must find them."""
    return [_moved(region, camera) for camera in view.every for region in camera.regions]


def _moved(region: Region, view: View) -> Region:
    corners = view.region_polygons.get(region.name, region.corners)
    if _near(corners, region.corners):
        return region
    polygon = tuple((float(round(x)), float(round(y))) for x, y in corners)
    try:
        if region.box is not None:
            (left, top), (right, bottom) = polygon[0], polygon[2]
            if _near(polygon, ((left, top), (right, top), (right, bottom), (left, bottom))):
                return replace(region, box=(left, top, right - left, bottom - top))
        return replace(region, box=None, polygon=polygon)
    except SettingsError:  # it has shrunk to nothing, or flown far out of view
        return region


def _near(these: Sequence[Sequence[float]], those: Sequence[Sequence[float]]) -> bool:
    return len(these) == len(those) and all(
        abs(a[0] - b[0]) < _STILL_PX and abs(a[1] - b[1]) < _STILL_PX for a, b in zip(these, those, strict=True)
    )


def edited(regions: Sequence[Region], name: str, changes: Any) -> list[Region]:
    """Give `regions` with the one called `name` changed, or added. A null in `changes` unsets a rule."""
    if not isinstance(changes, dict) or not set(changes) <= set(_EDITABLE):
        raise SettingsError(f"expected a JSON object with any of {', '.join(_EDITABLE)}")
    old = next((region for region in regions if region.name == name), None)
    table = {key: value for key, value in as_table(old).items() if key in _EDITABLE} if old else {"name": name}
    if "box" in changes or "polygon" in changes:
        table |= {"box": None, "polygon": None}
    new = from_table(Region, {key: value for key, value in (table | changes).items() if value is not None})
    if old is None:
        result = [*regions, new]
    else:
        result = [replace(new, words=old.words, face=old.face) if region is old else region for region in regions]
    check_regions(result)
    return result


def as_toml(regions: Sequence[Region]) -> str:
    return "\n".join(
        "[[region]]\n" + "".join(f"{name} = {_toml_value(value)}\n" for name, value in as_table(region).items())
        for region in regions
    )


def _toml_value(value: Any) -> str:
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"  # a pattern reads best without doubled backslashes
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # TOML escapes this one more than JSON
