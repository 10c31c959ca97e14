"""Regions keep the view of a Pi camera that they were drawn on."""

from edge_ocr import Region
from edge_ocr.settings.config import load_config
from edge_ocr.settings.save import editing, put_regions

SOURCE = '[watch]\nsource = "picamera"\n'
GAS, WATER = (Region(name, box=(10, top, 200, 50)) for name, top in (("gas", 10), ("water", 100)))


def test_the_regions_of_a_released_config_keep_their_narrow_view_through_a_save(tmp_path):
    (path := tmp_path / "config.toml").write_text(f'{SOURCE}[[region]]\nname = "gas"\nbox = [10, 10, 200, 50]\n')
    assert load_config(path).camera.whole_sensor is False
    with editing(path) as document:
        put_regions(document, [GAS], [GAS, WATER])
    assert load_config(path).camera.whole_sensor is False


def test_the_first_regions_that_are_saved_keep_the_whole_sensor(tmp_path):
    (path := tmp_path / "config.toml").write_text(SOURCE)
    assert load_config(path).camera.whole_sensor is None
    with editing(path) as document:
        put_regions(document, [], [GAS])
    assert load_config(path).camera.whole_sensor is True
