"""The `[[cameras]]` tables, for a watch with several cameras."""

from dataclasses import dataclass, field

from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.region import check_name


@dataclass(frozen=True, slots=True)
class NamedCamera(CameraSettings):
    """One of several cameras: the name that its events carry, its SOURCE, and any settings of `[camera]`."""

    name: str = ""
    source: int | str = field(default="", repr=False)  # a URL may hold a password

    def __post_init__(self) -> None:
        CameraSettings.__post_init__(self)
        check_name(self.name, "cameras.name")
        if self.source == "" or "\0" in str(self.source):
            raise SettingsError(f"camera {self.name!r} needs a source")
