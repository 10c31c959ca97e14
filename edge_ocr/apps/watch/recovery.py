"""Starting although a file that the live page wrote is damaged or gone. The history sees to itself."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from edge_ocr.common.errors import Error
from edge_ocr.common.face_file import read_face
from edge_ocr.common.files import atomic_output
from edge_ocr.settings.config import Config, is_damaged
from edge_ocr.settings.region import Region
from edge_ocr.settings.save import spare_copy


def sound_config(path: Path, tell: Callable[[str], None]) -> Path:
    """Give the file to load a config from. A damaged one is replaced by any copy from the last Save."""
    spare = spare_copy(path)
    if not is_damaged(path) or not os.path.isfile(spare) or is_damaged(spare):
        return path
    tell(f"{path} was damaged, so the settings are those that the live page last saved")
    with suppress(Error, OSError):  # a disk that is read-only
        for source, target in ((path, path.with_name(f"{path.name}.damaged")), (spare, path)):
            with atomic_output(target) as file:
                os.chmod(file.name, 0o600)  # it may hold a password
                file.write(source.read_bytes())
    return spare if is_damaged(path) else path


def without_lost_faces(config: Config, config_file: Path | None, tell: Callable[[str], None]) -> Config:
    """Let each region whose face was taught on the live page, and cannot be read, go on without it.

    A face that the user put elsewhere is left to fail, since its name may be mistyped.
    """
    folders = [file.absolute().parent / "faces" for file in (config.watch.history, config_file) if file]

    def checked(region: Region) -> Region:
        if region.face is None or region.face.absolute().parent not in folders:
            return region
        try:
            read_face(region.face)
        except Error as error:
            tell(f"{region.title or region.name} is read without what it was taught, until it is taught again: {error}")
            return replace(region, face=None)
        return region

    return replace(config, region=tuple(map(checked, config.region)))
