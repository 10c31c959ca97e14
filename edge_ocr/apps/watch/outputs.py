"""The optional outputs of a watch. To add one, write its module and give it a line in `OUTPUTS`."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib import import_module

from edge_ocr.common.events import Event
from edge_ocr.publish.sink import Host, Services, Sink, View
from edge_ocr.settings.config import Config

# Each module of `edge_ocr.publish`, and whether a config asks for it. Only those that are asked for are imported.
OUTPUTS: dict[str, Callable[[Config], bool]] = {
    "crops": lambda config: config.watch.rejected is not None,
    "history_writer": lambda config: config.watch.history is not None or config.web.listen is not None,
    "web": lambda config: config.web.listen is not None,
    "mqtt": lambda config: config.mqtt.url is not None,
    "webhook": lambda config: config.watch.webhook is not None,
    "text_files": lambda config: config.watch.text_files is not None,
    "annotate": lambda config: config.watch.annotate is not None,
}


def open_output(name: str, config: Config, services: Services) -> Sink | None:
    """Make the output of that name, if the config asks for it. It is not started."""
    if not OUTPUTS[name](config):
        return None
    return import_module(f"edge_ocr.publish.{name}").open_output(config, services)


class Outputs:
    """A `Sink` made of the optional outputs, any of which can be exchanged while the watch runs."""

    def __init__(self) -> None:
        self._sinks: dict[str, Sink] = {}

    def open(self, config: Config, services: Services) -> None:
        for name in OUTPUTS:
            if sink := open_output(name, config, services):
                self._sinks[name] = sink

    def exchange(self, name: str, sink: Sink | None, host: Host, view: View) -> None:
        """Close an output, and start `sink` in its place. Call it from the loop's thread."""
        if old := self._sinks.pop(name, None):
            old.close()
        if sink is not None:
            sink.start(host, view)
            self._sinks[name] = sink

    def start(self, host: Host, view: View) -> None:
        for sink in self._sinks.values():
            sink.start(host, view)

    def publish(self, events: Sequence[Event], view: View) -> None:
        for sink in self._sinks.values():
            sink.publish(events, view)

    def close(self) -> None:
        with ExitStack() as stack:
            for sink in self._sinks.values():
                stack.callback(sink.close)
