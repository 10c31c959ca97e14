"""The routes by which the live page adds, changes and removes fields."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any

from aiohttp import web

from edge_ocr.capture.pictures import load_picture
from edge_ocr.common.errors import InputError, MissingExtraError
from edge_ocr.common.events import ItemState
from edge_ocr.common.results import FieldValue, Point
from edge_ocr.fields.suggest import suggest_fields
from edge_ocr.publish.sink import FieldEdit, Setup, View
from edge_ocr.publish.web.api import MAX_PICTURE_BYTES, check_pixels
from edge_ocr.publish.web.reading import PictureReader
from edge_ocr.publish.web.server import json_body, json_reply, picture_body
from edge_ocr.settings.checks import from_table
from edge_ocr.settings.field import Field, expanded, field_table

if TYPE_CHECKING:
    from edge_ocr.reader import Reader


class FieldRoutes:
    """Every change goes into the draft."""

    def __init__(self, reader: PictureReader, setup: Setup) -> None:
        self._reader, self._setup = reader, setup

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/fields", self._add),
            web.put("/fields/{name}", self._change),
            web.delete("/fields/{name}", self._remove),
        ]

    async def _add(self, request: web.Request) -> web.Response:
        """Add the field at a point of the picture in the body. The page sends its own, which may be paused."""
        try:
            point = float(request.query["x"]), float(request.query["y"])
        except (KeyError, ValueError):
            point = -1.0, -1.0
        if not all(0 <= share <= 1 for share in point):
            raise web.HTTPBadRequest(text="x and y must be shares of the picture's width and height, from 0 to 1\n")
        picture = await picture_body(request, MAX_PICTURE_BYTES)
        await asyncio.to_thread(check_pixels, picture)
        new, values = await self._reader.run(lambda reader: _tapped_field(reader, picture, point))

        def add(fields: list[Field]) -> list[Field]:
            if same := next((one for one in fields if _finds_the_same(one, new)), None):
                raise InputError(f"that is already the field {same.name}")
            taken = {field.name for field in fields}
            names = (new.name + f"_{number}" * (number > 1) for number in count(1))
            return [*fields, replace(new, name=next(name for name in names if name not in taken))]

        fields = await asyncio.to_thread(self._setup.edit_fields, add)
        named = {fields[-1].name if name == new.name else name: value for name, value in values.items()}
        item = ItemState("still", named, polygons={name: value.polygon for name, value in named.items()})
        return json_reply({"fields": list(map(field_table, fields)), "found": _rows(fields[-1:], item)})

    async def _change(self, request: web.Request) -> web.Response:
        """Change the settings that the body names. A null takes one back to its default."""
        changes = await json_body(request)

        def changed(field: Field) -> list[Field]:
            table = {key: value for key, value in (field_table(field) | changes).items() if value is not None}
            return [from_table(Field, table, "field")]

        return await self._edit(lambda fields: _replaced(fields, request.match_info["name"], changed))

    async def _remove(self, request: web.Request) -> web.Response:
        return await self._edit(lambda fields: _replaced(fields, request.match_info["name"], lambda _: []))

    async def _edit(self, edit: FieldEdit) -> web.Response:
        return json_reply(list(map(field_table, await asyncio.to_thread(self._setup.edit_fields, edit))))


def _finds_the_same(one: Field, other: Field) -> bool:
    if one.labels or other.labels:
        return bool({label.lower() for label in one.labels} & {label.lower() for label in other.labels})
    return (one.preset, one.pattern, one.barcode) == (other.preset, other.pattern, other.barcode)


def _replaced(fields: list[Field], name: str, by: Callable[[Field], list[Field]]) -> list[Field]:
    if all(field.name != name for field in fields):
        raise InputError("no field has that name")
    return [new for field in fields for new in (by(field) if field.name == name else [field])]


def _tapped_field(reader: "Reader", picture: bytes, shares: Point) -> tuple[Field, dict[str, FieldValue]]:
    """Give the most specific field that a tap suggests and that finds a value, and its values, outlined in shares."""
    pixels, free = load_picture(picture).pixels, reader.variant(preset=None, pattern=None, charset=None, fields=())
    with suppress(MissingExtraError):
        free = free.variant(barcodes=True)
    page = free.read(pixels)
    for field in suggest_fields(page, (shares[0] * page.width, shares[1] * page.height), free.settings.languages):
        found = free.variant(fields=[field]).find_fields(pixels).fields
        if values := {name: one.value for name, one in found.items() if one.value and one.value.confidence}:
            outlines = (
                (name, tuple((x / page.width, y / page.height) for x, y in one.polygon)) for name, one in values.items()
            )
            return field, {name: replace(values[name], polygon=outline) for name, outline in outlines}
    raise InputError("no label with a value can be read there; hold the item closer, press Pause, and tap its label")


def item_table(view: View) -> dict[str, Any] | None:
    """Describe the item in view to a page: its prompt, and a row for each field. None if there are no fields."""
    if view.item is None:
        return None
    return {"prompt": view.item.prompt, "fields": _rows(view.fields or [Field("zone", preset="mrz")], view.item)}


def _rows(fields: Sequence[Field], item: ItemState) -> list[dict[str, Any]]:
    return [
        {
            "name": field.name,
            "label": field.labels[0] if field.label else field.name.replace("_", " "),
            "required": field.required,
            "text": value.text if (value := item.fields.get(field.name)) else None,
            "settled": field.name in item.settled,
            "polygon": item.polygons.get(field.name),
        }
        for field in expanded(fields)
    ]
