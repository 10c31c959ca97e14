"""The routes by which the owner corrects a reading, and so teaches its region."""

import asyncio
import itertools
import unicodedata
import zlib
from pathlib import Path

import cv2
import numpy as np
from aiohttp import web

from edge_ocr.common.errors import InputError
from edge_ocr.common.face_file import holds_examples
from edge_ocr.common.results import Polygon
from edge_ocr.common.ridge import BOTTOM, TOP, Ridge
from edge_ocr.lines.scales import whole_crop
from edge_ocr.publish.history.store import HistoryStore, StoredCrop
from edge_ocr.publish.sink import Setup
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.server import json_body, json_reply
from edge_ocr.reader import Reader
from edge_ocr.recognize.taught.face import TaughtFace, load_taught_face, save_taught_face
from edge_ocr.recognize.taught.teaching import fit_face, with_example, wrong_characters
from edge_ocr.recognize.taught.training import Example, make_example
from edge_ocr.settings.region import Region


class TeachingRoutes:
    """Faces are fitted one at a time, in another thread, and kept in `faces/` beside the history or else the config."""

    def __init__(self, board: Board, reader: Reader, history: HistoryStore, setup: Setup) -> None:
        self._board, self._reader, self._history, self._setup = board, reader, history, setup
        self._teaching = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.put(r"/history/{id:[0-9]{1,15}}/text", self._correct),
            web.get("/examples", self._list),
            web.get("/examples/{region}/{key}.jpg", self._picture),
            web.delete("/examples/{region}/{key}", self._remove),
        ]

    async def _correct(self, request: web.Request) -> web.Response:
        if not isinstance(typed := (await json_body(request)).get("text"), str):
            raise web.HTTPBadRequest(text='expected {"text": "..."}\n')
        number, text = int(request.match_info["id"]), " ".join(unicodedata.normalize("NFC", typed).split())
        if self._teaching.locked():
            raise web.HTTPTooManyRequests(text="another correction is still being taught\n")
        async with self._teaching:
            readings = await asyncio.to_thread(self._history.readings, after=number - 1, limit=1)
            if (crop := await asyncio.to_thread(self._history.crop, number)) is None or not readings:
                raise web.HTTPNotFound(text="that reading's picture is no longer kept\n")
            region = self._region(readings[0]["region"])
            path = self._path_for(region)
            face, outcome = await asyncio.to_thread(self._taught, region, crop, text)
            return await self._apply(region.name, face, path, outcome)

    def _taught(self, region: Region, crop: StoredCrop, text: str) -> tuple[TaughtFace, str]:
        """Give the region's face with one more example, and a sentence on how that one is now read."""
        face, network = self._face_of(region), self._reader.teachable_network()
        pixels = cv2.imdecode(np.frombuffer(crop.jpeg, np.uint8), cv2.IMREAD_ANYCOLOR)
        if pixels is None:
            raise InputError("that reading's picture is damaged")
        ridges = [_ridge_of(crop.polygon), *self._reader.find_lines(pixels), *whole_crop(pixels.shape)]
        # A picture that is corrected twice has one source, so the second text replaces the first.
        example = make_example(network, pixels, ridges, text, f"crop {zlib.crc32(crop.jpeg):08x}")
        face, reading = with_example(network, face, example)
        if wrong_characters(network, example, reading):
            return face, f"Kept, but this picture still reads as {reading or 'nothing'}. Correct another like it."
        return face, f"Taught. This picture now reads as {text}."

    async def _list(self, _request: web.Request) -> web.Response:
        examples = []
        for region in self._board.saved.all_regions:
            if holds_examples(region.face):
                face = await asyncio.to_thread(self._face_of, region)
                examples += [{"region": region.name, "key": _key(one), "text": one.text} for one in face.examples]
        return json_reply(examples)

    async def _picture(self, request: web.Request) -> web.Response:
        return web.Response(body=(await self._find(request))[2].jpeg, content_type="image/jpeg")

    async def _remove(self, request: web.Request) -> web.Response:
        async with self._teaching:
            region, face, example = await self._find(request)
            path, kept = self._path_for(region), [one for one in face.examples if one is not example]
            face = await asyncio.to_thread(fit_face, self._reader.teachable_network(), kept)
            return await self._apply(region.name, face, path, "Removed.")

    async def _find(self, request: web.Request) -> tuple[Region, TaughtFace, Example]:
        region = self._region(request.match_info["region"])
        face = await asyncio.to_thread(self._face_of, region)
        for example in face.examples:
            if _key(example) == request.match_info["key"]:
                return region, face, example
        raise web.HTTPNotFound(text="there is no such example\n")

    def _region(self, name: str | None) -> Region:
        if (region := self._board.saved.region(name)) is None:
            raise web.HTTPNotFound(text="only a region can be taught, and there is none of that name\n")
        return region

    def _face_of(self, region: Region) -> TaughtFace:
        if (path := region.face or self._reader.settings.face) is None:
            return TaughtFace()
        if path.exists() and not holds_examples(path):
            raise InputError(f"{path} holds only templates; take it out of the config to teach {region.name} here")
        return load_taught_face(path)

    def _config_file(self) -> Path | None:
        return Path(file) if (file := self._setup.describe()["file"]) else None

    def _path_for(self, region: Region) -> Path:
        """Give the region's own face file. One that lies elsewhere, or that another region uses, is never replaced."""
        if (beside := self._history.path or self._config_file()) is None:
            raise InputError("there is nowhere to keep examples: start the watch with --history FILE or --config FILE")
        folder = beside.absolute().parent / "faces"
        faces = [self._reader.settings.face, *(other.face for other in self._board.saved.all_regions)]
        used = [face.absolute() for face in faces if face]
        if region.face and (own := region.face.absolute()).parent == folder and used.count(own) == 1:
            return own
        names = itertools.chain([region.name], (f"{region.name}-{number}" for number in itertools.count(2)))
        return next(path for name in names if not (path := folder / f"{name}.face").exists())

    async def _apply(self, name: str, face: TaughtFace, path: Path, outcome: str) -> web.Response:
        """Write a face, make the region read with it, and name it in the config. Any draft stays a draft."""
        await asyncio.to_thread(_write, face, path)
        note = await asyncio.to_thread(self._setup.use_face, name, path)
        return json_reply({"message": f"{outcome} {note}".strip(), "examples": len(face.examples)})


def _key(example: Example) -> str:
    return f"{zlib.crc32(example.text.encode() + example.jpeg):08x}"


def _ridge_of(polygon: Polygon) -> Ridge:
    """Give the ridge whose outline this is."""
    corners, half = np.array(polygon, np.float32), len(polygon) // 2
    tops, downs = corners[:half], corners[::-1][:half] - corners[:half]
    return Ridge(tops + downs * TOP / (TOP + BOTTOM), max(float(np.hypot(*downs.T).mean()) / (TOP + BOTTOM), 1.0))


def _write(face: TaughtFace, path: Path) -> None:
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot keep examples there: {error.strerror}") from None
    save_taught_face(face, path)
