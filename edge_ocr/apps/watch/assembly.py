"""Put a watch together from its config. `edge-ocr watch` and `edge_ocr.watch` both start here."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from edge_ocr.apps.watch.cameras import CameraPlan
from edge_ocr.apps.watch.outputs import Outputs
from edge_ocr.common.errors import SettingsError
from edge_ocr.publish.sink import Services, Sink
from edge_ocr.settings.config import Config
from edge_ocr.settings.watch import SOURCE_HELP

if TYPE_CHECKING:
    from edge_ocr.apps.watch.loop import Loop
    from edge_ocr.reader import Reader


def check_plans(config: Config, plans: Sequence[CameraPlan]) -> None:
    """Refuse a watch that could not work, before anything is opened."""
    if plans[0].source is None and config.web.listen is None:
        advice = "or run `edge-ocr watch --web 8080` and choose a camera on the page"
        raise SettingsError(f"watch needs a SOURCE, or `source` under [watch] in the config: {SOURCE_HELP}; {advice}")
    if config.web.listen is None and any(plan.source == "browser" for plan in plans):
        raise SettingsError("the source browser needs a page to send from: add --web 0.0.0.0:8443")
    if (video := config.watch.annotate) and any(_is_same_file(video, plan.source) for plan in plans):
        raise SettingsError(f"{video}: the annotated video would replace its own source")
    if config.watch.records_only and not config.reader.wanted_fields and config.web.listen is None:
        raise SettingsError("records_only needs a field, or nothing would be sent")


def _is_same_file(path: Path, source: str | None) -> bool:
    return source is not None and os.path.exists(path) and os.path.exists(source) and path.samefile(source)


def assemble(
    config: Config,
    path: Path | None,
    plans: Sequence[CameraPlan],
    stack: ExitStack,
    own_sinks: Callable[[bool], Sequence[Sink]],
    tell: Callable[[str], None],
    reader: "Reader | None" = None,
) -> "Loop":
    """Open the reader, the outputs and the cameras, and give the loop that joins them. `stack` closes them.

    Parameters
    ----------
    path : Path, optional
        The config file, which the live page saves to.
    own_sinks : callable
        Gives the caller's own outputs, when told whether any source is live.
    tell : callable
        Takes a line for the user.
    reader : Reader, optional
        Used in place of one made from `config.reader`.
    """
    # These load OpenCV and onnxruntime, which takes seconds on a Pi. By now the command's socket takes early clients.
    from edge_ocr.apps.watch.add_on import with_found_broker
    from edge_ocr.apps.watch.feed import open_feeds
    from edge_ocr.apps.watch.loop import Loop
    from edge_ocr.capture import supervisor
    from edge_ocr.capture.browser import BrowserSource
    from edge_ocr.reader import Reader

    reader = reader or Reader.from_settings(config.reader)
    services, outputs = Services(reader, config_file=path), stack.enter_context(closing(Outputs()))
    if supervisor.is_add_on():
        config, services.proxy = (
            replace(config, mqtt=with_found_broker(config.mqtt, tell)),
            supervisor.ingress_address(),
        )
    outputs.open(config, services)
    feeds = open_feeds(plans, reader, config, stack)
    # The outputs come first, so that a client who hears of a value on the socket finds it in the API too.
    sinks = [outputs, *own_sinks(any(feed.source.live for feed in feeds))]
    loop = Loop(feeds, sinks, status_every_s=config.watch.status_every_s, records_only=config.watch.records_only)
    stack.callback(loop.close_sources)
    services.browsers = lambda: {
        feed.name: feed.source for feed in (loop.draft or loop.saved).feeds if isinstance(feed.source, BrowserSource)
    }
    if services.history is not None:
        loop.restore(services.history.last_values(config.region), services.history.sightings())
    if config.web.listen is not None:
        from edge_ocr.apps.watch.setup import LiveSetup

        services.setup = LiveSetup(config, path, plans, loop, outputs, services)
        loop.on_draft = services.show_draft
    return loop
