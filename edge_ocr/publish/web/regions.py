"""Regions as the page edits them, and as TOML for the config file."""

import json
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from edge_ocr.common.errors import SettingsError
from edge_ocr.publish.sink import View
from edge_ocr.settings.config import from_table
from edge_ocr.settings.region import Region, check_regions
from edge_ocr.settings.save import OUTLINE_KEYS, as_table

# Not `words` or `face`: they name files, and a page must not make us open any.
_EDITABLE = tuple(field.name for field in fields(Region) if field.name not in ("words", "face"))
# Drift below this is tracking noise, and would only make the TOML flicker.
_STILL_PX = 1.5


def present_regions(view: View) -> list[Region]:
    """Give the regions of every camera where they lie now, which is where a restart or a new set must find them."""
    return [_moved(region, camera) for camera in view.every for region in camera.regions]


def outlined_regions(view: View) -> list[Region]:
    """Give one camera's regions where they lie now, with its fitted outline in place of each `at`."""
    fitted = view.region_polygons
    return [
        replace(region, at=None, polygon=fitted[region.name])
        if region.at and region.name in fitted
        else _moved(region, view)
        for region in view.regions
    ]


def _moved(region: Region, view: View) -> Region:
    corners = view.region_polygons.get(region.name, region.corners)
    if region.at is not None or _near(corners, region.corners):  # `at` is fitted anew at each start
        return region
    polygon = tuple((float(round(x)), float(round(y))) for x, y in corners)
    try:
        if region.dials:  # they move as the outline did
            before, dials = (np.c_[points, np.ones(len(points))] for points in (region.corners, region.dials))
            moved = dials @ np.linalg.lstsq(before, np.array(corners), rcond=None)[0]
            region = replace(region, dials=tuple((x, y) for x, y in moved.round().tolist()))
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
    if changes.keys() & set(OUTLINE_KEYS):
        table |= dict.fromkeys(OUTLINE_KEYS)
    new = from_table(Region, {key: value for key, value in (table | changes).items() if value is not None})
    if old is None:
        result = [*regions, new]
    else:
        result = [replace(new, words=old.words, face=old.face) if region is old else region for region in regions]
        result = [_following(region, old.name, new.name) for region in result]
    check_regions(result)
    return result


def _following(region: Region, old_name: str, new_name: str) -> Region:
    """Give a region whose `when` names another region by its new name."""
    if not region.when:
        return region
    return replace(region, when={new_name if name == old_name else name: text for name, text in region.when.items()})


def as_toml(regions: Sequence[Region]) -> str:
    return "\n".join(
        "[[region]]\n" + "".join(f"{name} = {_toml_value(value)}\n" for name, value in as_table(region).items())
        for region in regions
    )


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_value(key)} = {_toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"  # a pattern reads best without doubled backslashes
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # TOML escapes this one more than JSON
