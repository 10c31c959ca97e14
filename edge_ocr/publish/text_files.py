"""A text file for each region, which OBS and other programs read again whenever it changes."""

import os
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.common.events import Event
from edge_ocr.common.files import write_atomically
from edge_ocr.publish.region_texts import RegionTexts
from edge_ocr.publish.sink import Host, Services, Sink, View
from edge_ocr.settings.config import Config

# Windows refuses to replace a file while another program is reading it. So a failed write is tried again soon, and
# is reported only if it keeps failing.
RETRY_S, REPORT_AFTER_S = 0.05, 2.0
_CLOSE_S = 2.0


class TextFiles:
    """A `Sink` that keeps each region's text in `folder`/NAME.txt, as UTF-8 with no final newline.

    Its thread writes only the newest texts, so a slow disk skips values and never falls behind.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._texts = folder, RegionTexts()
        self._wanted: dict[str, str] = {}  # replaced by the loop, and never changed in place
        self._written: dict[str, str] = {}
        self._news, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="edge-ocr text files", daemon=True)

    def start(self, host: Host, view: View) -> None:
        self._host = host
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise Error(f"{self._folder}: cannot keep text files there: {cause}") from None
        if not os.access(self._folder, os.W_OK | os.X_OK):
            raise Error(f"{self._folder}: cannot keep text files there: Permission denied")
        self.publish((), view)
        self._thread.start()

    def publish(self, events: Sequence[Event], view: View) -> None:
        self._texts.follow(events, view)
        # The file of a region that was removed is emptied, since a scene may still be showing it.
        wanted = dict.fromkeys(self._wanted, "") | self._texts.present(view)
        if wanted != self._wanted:
            self._wanted = wanted
            self._news.set()

    def close(self) -> None:
        self._closing = True
        self._news.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_S)

    def _run(self) -> None:
        failing_since: float | None = None
        is_reported = False
        while True:
            self._news.wait(None if failing_since is None else REPORT_AFTER_S if is_reported else RETRY_S)
            self._news.clear()
            is_last = self._closing  # read before the texts, so that the last ones are written
            if (failure := self._write_changed()) is None:
                failing_since, is_reported = None, False
            else:
                failing_since = failing_since or time.monotonic()
                if not is_reported and (is_last or time.monotonic() - failing_since >= REPORT_AFTER_S):
                    is_reported = True
                    self._host.report("write_failed", str(failure))
            if is_last:
                return

    def _write_changed(self) -> Error | None:
        """Write every file that is out of date, and give the last failure, if there was one."""
        failure = None
        for name, text in self._wanted.items():
            if self._written.get(name) != text:
                try:
                    write_atomically(self._folder / f"{name}.txt", text.encode(errors="replace"))
                    self._written[name] = text
                except Error as error:
                    failure = error
        return failure


def open_output(config: Config, services: Services) -> Sink:
    """Make the output that `watch.text_files` asks for."""
    assert config.watch.text_files is not None
    if not config.region and config.web.listen is None:
        raise SettingsError("text files need a region: give a config that has one, or add --web 8080 and draw it there")
    return TextFiles(config.watch.text_files)
