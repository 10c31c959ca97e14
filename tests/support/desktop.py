"""A private X server, with windows that show text."""

import os
import subprocess
import tempfile

import cv2

from tests.support.drawing import draw_text


class Desktop:
    """Runs Xvfb on a free display, whose name is `display`."""

    def __init__(self, width, height):
        command = f"Xvfb -displayfd 1 -nolisten tcp -noreset -screen 0 {width}x{height}x24"
        self._server = subprocess.Popen(command.split(), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        self.display = f":{self._server.stdout.readline().strip()}"
        self._folder, self._windows = tempfile.TemporaryDirectory(), {}

    def show(self, text, x, y):
        """Open a window of text, or of a picture, with its corner at (x, y), in place of the one that is there."""
        path = f"{self._folder.name}/{x}-{y}.png"
        if window := self._windows.get((x, y)):
            window.kill()
            window.wait()
        cv2.imwrite(path, draw_text(text) if isinstance(text, str) else text)
        command = f"ffplay -v quiet -noborder -left {x} -top {y}".split()
        software = {"SDL_VIDEODRIVER": "x11", "SDL_RENDER_DRIVER": "software", "SDL_FRAMEBUFFER_ACCELERATION": "0"}
        environment = os.environ | software | {"DISPLAY": self.display, "SDL_AUDIODRIVER": "dummy"}
        self._windows[x, y] = subprocess.Popen([*command, path], env=environment)

    def close(self):
        for process in (*self._windows.values(), self._server):
            process.terminate()
            process.communicate()
        self._folder.cleanup()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._server.returncode is None:
            self.close()
