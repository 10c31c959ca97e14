"""Saving changes only what was changed."""

import random
from dataclasses import replace

import pytest

from edge_ocr import Error, Field, Region
from edge_ocr.settings.config import load_config
from edge_ocr.settings.save import editing, put, put_camera, put_fields, put_regions

TYPED = """# My cellar
version = 1

[watch]
source = "0"   # the old webcam

# The left dial
[[region]]
name = "water"   # cold
box = [10, 10, 100, 40]
words = ["names.txt"]

# The right dial
[[region]]
name = "gas"
box = [200, 10, 100, 40]

# Slow and sure
[stream]
hold_s = 10.0
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "config.toml").write_text(TYPED)
    return tmp_path / "config.toml"


def save(path, before, after):
    with editing(path) as document:
        put_regions(document, before, after)
    return load_config(path).region


def test_an_edit_changes_its_own_line_and_no_other(path):
    water, gas = before = load_config(path).region
    save(path, before, [replace(water, name="cold", box=(12, 10, 100, 40)), gas])
    assert path.read_text() == TYPED.replace('"water"', '"cold"').replace("[10, 10,", "[12, 10,")


def test_a_removed_region_leaves_the_comments_of_the_next_table(path):
    water, _ = before = load_config(path).region
    assert save(path, before, [water]) == (water,)
    assert "# Slow and sure\n[stream]\nhold_s = 10.0" in path.read_text() and "removed" not in path.read_text()


def test_what_was_typed_into_the_file_meanwhile_stays(path):
    water, gas = before = load_config(path).region
    path.write_text(TYPED.replace('"gas"', '"gas"\nmax = 9') + '[[region]]\nname = "new"\nbox = [0, 0, 9, 9]\n')
    after = save(path, before, [water, replace(gas, unit="m³")])
    assert [(region.name, region.max, region.unit) for region in after[1:]] == [("gas", 9, "m³"), ("new", None, None)]


@pytest.mark.parametrize(
    "typed",
    [
        "",
        TYPED,
        TYPED.replace("\n", "\r\n"),
        'region = [{name = "a", box = [0, 0, 9, 9]}]\nwatch = {source = "0"}\ncamera.fps = 4',
        '[region]\nname = "a"\nbox = [0, 0, 9, 9]',
        '[[Regions]]\nName = "a"\nbox = [0, 0, 9, 9]\nmax-change-per-hour = 3\n[Watch]\nSource = "0"\n[MQTT]',
        '[[region]]\nname = "a"\nbox = [0, 0, 9, 9]\n[camera]\nfps = 4\n[[region]]\nname = "b"\nbox = [50, 0, 9, 9]',
    ],
)
def test_any_run_of_edits_comes_back_as_it_was_made(path, typed):
    path.write_bytes(typed.encode("utf-16" if "\r" in typed else "utf-8"))
    dice, regions = random.Random(len(typed)), load_config(path).region
    for step in range(25):
        title = "".join(dice.choices("a\\'\"#=[]я😀", k=5))
        changes = [{"title": title}, {"name": f"n{step}"}, {"max_change_per_hour": dice.choice([None, 0.5, 3])}]
        edited = [replace(one, **dice.choice(changes[: 1 if index else 3])) for index, one in enumerate(regions)]
        edited = [region for region in edited if dice.random() > 0.2]
        edited += [Region(f"r{step}", polygon=((0, 0), (9, 0), (5, 7.5)), increasing=True)] * dice.randint(0, 1)
        regions = save(path, regions, edited)
        assert set(regions) == set(edited)
    with editing(path) as document:
        put_camera(document, None, "demo", {"source": "demo", "rotation": 90})
        put(document, "mqtt", {"url": "mqtt://127.0.0.1"})
    config = load_config(path)
    assert (config.watch.source, config.camera.rotation, config.mqtt.url) == ("demo", 90, "mqtt://127.0.0.1")


def test_a_password_makes_the_file_private(path):
    path.chmod(0o644)
    with editing(path) as document:
        put(document, "mqtt", {"url": "mqtt://127.0.0.1", "username": "u", "password": "hunter2"})
    assert path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("typed", ["[watch", "[watch]\nsorce = 1", "version = 2"])
def test_a_file_that_is_no_longer_a_config_is_left_alone(path, typed):
    path.write_text(typed)
    with pytest.raises(Error, match=r"config\.toml"):
        save(path, [], [Region("a", (0, 0, 9, 9))])
    assert path.read_text() == typed and len(list(path.parent.iterdir())) == 1


def test_a_register_s_condition_and_a_new_kind_of_outline_are_saved(path):
    water, gas = before = load_config(path).region
    after = (replace(water, box=None, at=(20, 20), when={"gas": "1.8.0"}, unit="kWh"), gas)
    assert save(path, before, after) == after
    assert save(path, after, before) == before


def test_fields_are_added_changed_and_removed(path):
    before = ()
    for after in ((Field("name"), Field("total", "Total", "money")), (Field("total", "Sum", required=False),), ()):
        with editing(path) as document:
            put_fields(document, before, after)
        assert load_config(path).field == after
        before = after


def test_a_named_camera_is_changed_in_its_own_table(path):
    for rotation in (90, 180):
        with editing(path) as document:
            put_camera(document, "cellar", "demo", {"rotation": rotation})
    assert [(camera.name, camera.rotation) for camera in load_config(path).cameras] == [("cellar", 180)]
