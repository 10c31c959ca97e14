"""Four fixed 720p cameras in one watch: `python -m tools.trials.cameras`. The target is under 200 MB at the peak.

The cameras are MJPEG servers on loopback that show a drawn meter. The page, the history and MQTT are on.
"""

import re
import sys
import time
from pathlib import Path

from tools.trials.mosquitto import Mosquitto
from tools.trials.watch.cameras import MjpegCamera
from tools.trials.watch.rig import Rig, usage
from tools.trials.watch.water_meter import COUNTER_BOX, SIZE, draw_meter

TARGET_MB = 200
_FRAME, _CAMERAS, _FPS, _ROUNDS = (1280, 720), 4, 5, 8


def _trial(*, regions: bool) -> float:
    with Rig() as rig, Mosquitto(rig.folder) as broker:
        cameras = [rig.enter_context(MjpegCamera("", fps=_FPS)) for _ in range(_CAMERAS)]
        box = [round(value * _FRAME[0] / SIZE[0]) for value in COUNTER_BOX]
        region = '[[region]]\nname = "m{0}"\ncamera = "camera{0}"\nbox = {1}\npreset = "counter"\n'
        config = "version = 1\n" + "".join(region.format(n + 1, box) for n in range(_CAMERAS * regions))
        outputs = "--web", 0, "--mqtt", broker.url, "--history", rig.folder / "history.sqlite"
        for camera in cameras:
            camera.picture = camera.encode(draw_meter("0000000", _FRAME))
        watch = rig.watch(*(camera.url() for camera in cameras), "--quiet", *outputs, config=config)
        client, began = rig.client(), time.monotonic()
        for number in range(_ROUNDS):
            waiting = {f"00{index + 1}23{number}5" for index in range(_CAMERAS)}
            for camera, digits in zip(cameras, sorted(waiting), strict=True):
                camera.picture = camera.encode(draw_meter(digits, _FRAME))
            while waiting:
                waiting.discard(client.expect("settled")["text"])
            time.sleep(1)
        status = Path(f"/proc/{watch.pid}/status").read_text()
        peak_mb, used = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6, usage(watch.pid)
        what = "a region each" if regions else "whole views"
        print(f"{what}: peak {peak_mb:.0f} MB, {used.cpu_s:.1f} s of CPU in {time.monotonic() - began:.0f} s")
        return peak_mb


if __name__ == "__main__":
    sys.exit(max(_trial(regions=True), _trial(regions=False)) >= TARGET_MB)
