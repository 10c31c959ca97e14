"""The `[camera]` table. A setting left out keeps the camera's own choice."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.checks import check_range, check_types
from edge_ocr.settings.watch import is_web_address

FOCUS_MODES = ("continuous", "once")
MAX_SIDE_PX = 8192


def without_secrets(url: str) -> str:
    """Cut a URL down to its scheme, host and port. Cameras take passwords in the path and the query too."""
    scheme, _, rest = url.partition("://")
    if not rest or not re.fullmatch(r"[\w+.-]+", scheme):
        return "***"
    # An "@" after a "/" may end a password that holds the "/", or sit inside one: no part is safe to show.
    match = re.fullmatch(r"(?:[^/?#]*@)?((?:[\w.-]+|\[[\w:.%]+\])(?::\d+)?)(?:[/?#][^@]*)?", rest)
    return f"{scheme}://{match[1] if match else '***'}"


def _is_lamp(light: str | tuple[str, str]) -> bool:
    return bool(re.fullmatch(r"gpio:[0-9]{1,2}", light)) if isinstance(light, str) else all(map(is_web_address, light))


@dataclass(frozen=True, slots=True)
class CameraSettings:
    """How frames are taken; docs/configuration.md describes each field.

    `rotation`, `mirror` and `crop` apply in that order, to every kind of source, files included.
    """

    size: tuple[int, int] = (1280, 720)
    fps: float = 15.0
    colour: bool | None = None  # a Pi camera gives grey unless it is True, and the others colour unless it is False
    rotation: int = 0
    crop: tuple[float, float, float, float] | None = None
    focus: float | str | None = None
    exposure_ms: float | None = None
    gain: float | None = None
    mains_hz: int | None = None
    sensor_size: tuple[int, int] | None = None
    timeout_s: float = 5.0
    retry_max_s: float = 10.0
    wait: bool = False
    mirror: bool = False
    interval_s: float | None = None  # from the start of one burst of frames to the next; 0 or None for a steady stream
    burst_s: float = 2.0
    ca_file: Path | None = None
    verify_tls: bool = True
    whole_sensor: bool | None = None  # None is True, except in a config file with regions
    light: str | tuple[str, str] | None = field(default=None, repr=False)  # a URL may hold a password
    idle_delay_s: float = 0.4  # the pause between the frames that are taken of a still view; 0 takes them all

    def __post_init__(self) -> None:
        check_types(self, "camera", focus=FOCUS_MODES)
        for side in (*self.size, *(self.sensor_size or ())):
            check_range("each side of a camera size", side, 32, MAX_SIDE_PX)
        check_range("camera.fps", self.fps, 0.1, 1000)
        check_range("camera.exposure_ms", self.exposure_ms, 0.01, 10_000)
        check_range("camera.gain", self.gain, 1, 64)
        check_range("camera.timeout_s", self.timeout_s, 0.05, 600)
        check_range("camera.retry_max_s", self.retry_max_s, 0.01, 3600)
        check_range("camera.interval_s", self.interval_s, 0, 7 * 86_400)
        check_range("camera.burst_s", self.burst_s, 0, 600)
        check_range("camera.idle_delay_s", self.idle_delay_s, 0, 10)
        if self.rotation not in (0, 90, 180, 270):
            raise SettingsError(f"camera.rotation must be 0, 90, 180 or 270; got {self.rotation!r}")
        if self.mains_hz not in (None, 50, 60):
            raise SettingsError(f"camera.mains_hz must be 50 or 60; got {self.mains_hz!r}")
        if not isinstance(self.focus, str):
            check_range("camera.focus, in metres,", self.focus, 0.01, 1000)
        if self.light is not None and not _is_lamp(self.light):
            raise SettingsError('camera.light must be a pin, as in "gpio:17", or two URLs that switch it on and off')
        if self.crop is not None:
            left, top, right, bottom = self.crop
            if not (0 <= left < right <= 1 and 0 <= top < bottom <= 1):
                raise SettingsError(
                    f"camera.crop must be [left, top, right, bottom] as shares of the view, 0 to 1; got {[*self.crop]}"
                )

    @property
    def frame_timeout_s(self) -> float:
        """How long to wait for a frame: `timeout_s`, unless the rate or the exposure needs longer."""
        return max(self.timeout_s, 3 / self.fps, 3 * (self.exposure_ms or 0) / 1000)
