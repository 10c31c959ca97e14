"""Frames, regions and crops agree when a camera is turned."""

import itertools

import numpy as np
import pytest

from edge_ocr import Region
from edge_ocr.apps.watch.orientation import turn_frame, turn_region, with_turned_crop
from edge_ocr.capture.frames import shape_frame
from edge_ocr.settings.camera import CameraSettings

ORIENTATIONS = [CameraSettings(rotation=turn, mirror=mirror) for turn in (0, 90, 180, 270) for mirror in (False, True)]
SENSOR = np.arange(40 * 60, dtype=np.int32).reshape(40, 60)


def inside(frame, region):
    x, y, width, height = map(int, region.box)
    return set(frame[y : y + height, x : x + width].flat)


@pytest.mark.parametrize(("before", "after"), list(itertools.product(ORIENTATIONS[::3], ORIENTATIONS)))
def test_everything_stays_on_its_part_of_the_scene(before, after):
    old, new = shape_frame(SENSOR, before), shape_frame(SENSOR, after)
    assert np.array_equal(turn_frame(old, before, after), new)
    region = Region("r", (3, 5, 20, 9), dials=((30.5, 7.5),))
    turned = turn_region(region, old.shape[::-1], before, after)
    assert (
        inside(old, region) == inside(new, turned)
        and new[int(turned.dials[0][1]), int(turned.dials[0][0])] == old[7, 30]
    )
    cropped = CameraSettings(rotation=before.rotation, mirror=before.mirror, crop=(0.1, 0.25, 0.5, 1))
    assert set(shape_frame(SENSOR, cropped).flat) == set(shape_frame(SENSOR, with_turned_crop(cropped, after)).flat)
