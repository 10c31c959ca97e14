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
FIRST_CAMERA = "camera1"  # the name that `watch.source` gets if there are other cameras too


@dataclass(frozen=True, slots=True, repr=False)  # a source may hold a password
class CameraPlan:
    """One camera, before it is opened. A lone camera needs no `name`, and `source` is None until one is chosen.

    `is_main` says that the config has it as `watch.source` and `[camera]`, and not among `[[cameras]]`.
    """

    name: str | None
    source: str | None
    settings: CameraSettings
    regions: tuple[Region, ...]
    is_main: bool = False


def camera_plans(config: Config, config_file: Path | None = None, sources: Sequence[str] = ()) -> list[CameraPlan]:
    """List the cameras: the command line's `sources`, or else `watch.source` and those of `[[cameras]]`."""
    main = CameraPlan(None, sources[0] if sources else config.watch.source_beside(config_file), config.camera, (), True)
    if len(sources) > 1:
        plans = [CameraPlan(f"camera{number}", source, config.camera, ()) for number, source in enumerate(sources, 1)]
    elif config.cameras and not sources:
        plans = [CameraPlan(one.name, source_beside(one.source, config_file), one, ()) for one in config.cameras]
        if main.source and not any(plan.source == main.source or plan.name == FIRST_CAMERA for plan in plans):
            plans.insert(0, replace(main, name=FIRST_CAMERA))
    else:
        plans = [main]
    names = [plan.name for plan in plans]
    if len(names) > MAX_CAMERAS:
        raise SettingsError(f"at most {MAX_CAMERAS} cameras are allowed; got {len(names)}")
    if twice := [name for name in names if names.count(name) > 1]:
        raise SettingsError(f"two cameras are named {twice[0]!r}")
    return [
        replace(plan, regions=regions, settings=_with_colour(plan.settings, regions, several=len(plans) > 1))
        for plan, regions in zip(plans, regions_by_camera(config.region, names), strict=True)
    ]


def needs_colour(region: Region) -> bool:
    """Tell whether a region is read better in colour, by which red wheels and needles are known."""
    return bool(region.dials or region.at or region.digits or region.preset == "dial")


def _with_colour(settings: CameraSettings, regions: Sequence[Region], *, several: bool) -> CameraSettings:
    if settings.colour is None and any(map(needs_colour, regions)):
        return replace(settings, colour=True)
    # Each camera holds about three frames, and grey ones take a third of the memory.
    return replace(settings, colour=bool(settings.colour)) if several else settings


def regions_by_camera(regions: Sequence[Region], names: Sequence[str | None]) -> list[tuple[Region, ...]]:
    """Give the regions of each of the named cameras. One that names no camera belongs to the first."""
    check_regions(regions)
    for region in regions:
        if region.camera is not None and region.camera not in names:
            known = ", ".join(filter(None, names)) or "one, with no name"
            raise SettingsError(f"region {region.name!r}: no camera is named {region.camera!r}; the watch has {known}")
    return [tuple(region for region in regions if (region.camera or names[0]) == name) for name in names]
