"""`edge-ocr doctor`: each check says what it found, and each fault comes with its cure.

OpenCV and numpy are imported only after a check has shown that they load, so that a broken install can be diagnosed.
"""

from collections.abc import Iterator
from pathlib import Path

from edge_ocr.apps.doctor.install import check_install
from edge_ocr.apps.doctor.outputs import check_outputs, check_secrets, check_socket
from edge_ocr.apps.doctor.result import CheckResult, fault, fine
from edge_ocr.common.errors import Error
from edge_ocr.settings.config import Config, load_config


def examine(source: str | None, config_file: Path | None, socket: Path | None) -> Iterator[CheckResult]:
    """Yield every result, as soon as it is known."""
    can_read = True
    for result in check_install():
        can_read &= result.level != "fault"
        yield result
    config = Config()
    if config_file is not None:
        try:
            config = load_config(config_file)
        except Error as error:
            yield fault("config", str(error), "mend it; configs/default.toml shows the settings")
        else:
            yield fine("config", f"{config_file} is valid")
            yield from check_secrets(config, config_file)
    if can_read:
        from edge_ocr.apps.doctor.camera import check_cameras
        from edge_ocr.apps.doctor.reading import check_reading

        yield from check_outputs(config)
        reader = yield from check_reading(config)
        yield from check_cameras(source, config, config_file, reader)
    # This comes last, because connecting to systemd's socket starts the service, which then takes the camera.
    yield check_socket(socket or config.watch.socket)
