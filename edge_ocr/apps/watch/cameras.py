"""Which cameras a watch has, and which regions belong to each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.config import Config
from edge_ocr.settings.region import Region, check_regions
from edge_ocr.settings.watch import source_beside

MAX_CAMERAS = 16


@dataclass(frozen=True, slots=True, repr=False)  # a source may hold a password
class CameraPlan:
    """One camera, before it is opened. A lone camera needs no `name`, and `source` is None until one is chosen."""

    name: str | None
    source: str | None
    settings: CameraSettings
    regions: tuple[Region, ...]


def camera_plans(config: Config, config_file: Path | None = None, sources: Sequence[str] = ()) -> list[CameraPlan]:
    """List the cameras: the command line's `sources`, or else `[[cameras]]`, or else `watch.source`."""
    cameras: list[tuple[str | None, str | None, CameraSettings]]
    if len(sources) > 1:
        cameras = [(f"camera{number}", source, config.camera) for number, source in enumerate(sources, 1)]
    elif config.cameras and not sources:
        cameras = [(table.name, source_beside(table.source, config_file), table) for table in config.cameras]
    else:
        cameras = [(None, sources[0] if sources else config.watch.source_beside(config_file), config.camera)]
    names = [name for name, _, _ in cameras]
    if len(names) > MAX_CAMERAS:
        raise SettingsError(f"at most {MAX_CAMERAS} cameras are allowed; got {len(names)}")
    if twice := [name for name in names if names.count(name) > 1]:
        raise SettingsError(f"two cameras are named {twice[0]!r}")
    if len(cameras) > 1:  # each camera holds about three frames, and grey ones take a third of the memory
        cameras = [(name, source, replace(table, colour=bool(table.colour))) for name, source, table in cameras]
    shares = regions_by_camera(config.region, names)
    return [CameraPlan(*camera, regions) for camera, regions in zip(cameras, shares, strict=True)]


def regions_by_camera(regions: Sequence[Region], names: Sequence[str | None]) -> list[tuple[Region, ...]]:
    """Give the regions of each of the named cameras. One that names no camera belongs to the first."""
    check_regions(regions)
    for region in regions:
        if region.camera is not None and region.camera not in names:
            known = ", ".join(filter(None, names)) or "one, with no name"
            raise SettingsError(f"region {region.name!r}: no camera is named {region.camera!r}; the watch has {known}")
    return [tuple(region for region in regions if (region.camera or names[0]) == name) for name in names]
