"""Regions keep the view of a Pi camera that they were drawn on."""

import pytest

from edge_ocr import Region
from edge_ocr.apps.watch import setup
from edge_ocr.apps.watch.cameras import CameraPlan
from edge_ocr.apps.watch.draft import DraftCamera
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.config import load_config
from edge_ocr.settings.save import editing, put_camera, put_regions

SOURCE = '[watch]\nsource = "picamera"\n'
GAS, WATER = (Region(name, box=(10, top, 200, 50)) for name, top in (("gas", 10), ("water", 100)))


def test_the_regions_of_a_released_config_keep_their_narrow_view_through_a_save(tmp_path):
    (path := tmp_path / "config.toml").write_text(f'{SOURCE}[[region]]\nname = "gas"\nbox = [10, 10, 200, 50]\n')
    assert load_config(path).camera.whole_sensor is False
    with editing(path) as document:
        put_regions(document, [GAS], [GAS, WATER])
    assert load_config(path).camera.whole_sensor is False


@pytest.mark.parametrize("running", [None, True, False])
@pytest.mark.parametrize("had_regions", [False, True])
def test_a_pi_camera_is_saved_with_the_view_that_it_is_running_with(tmp_path, running, had_regions):
    path, plan = tmp_path / "config.toml", CameraPlan(None, "picamera", CameraSettings(whole_sensor=running), (), True)
    with editing(path) as document:
        put_camera(document, None, "demo", {})
        put_regions(document, [], [WATER] * had_regions)
    with editing(path) as document:
        setup._put_camera(document, DraftCamera(plan, plan.settings, {"source": "picamera"}))
        put_regions(document, [], [GAS])
    assert load_config(path).camera.whole_sensor is (running is not False)
