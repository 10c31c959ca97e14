"""`edge_ocr.watch` and `edge_ocr.watch_async`: the loop of `edge-ocr watch`, as an iterator of events."""

import logging
import os
import threading
import weakref
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from edge_ocr.apps.watch.assembly import assemble, check_plans
from edge_ocr.apps.watch.cameras import CameraPlan, camera_plans
from edge_ocr.apps.watch.loop import Loop
from edge_ocr.apps.watch.recovery import sound_config, without_lost_faces
from edge_ocr.common.errors import SettingsError
from edge_ocr.common.events import Event
from edge_ocr.publish.sink import Host, Sink, View, status
from edge_ocr.reader import Reader
from edge_ocr.settings.checks import field_types, unknown_setting
from edge_ocr.settings.config import Config, load_config
from edge_ocr.settings.field import Field
from edge_ocr.settings.region import Region

Source = int | str | os.PathLike[str]

MAX_WAITING_EVENTS = 1000
_MAX_WAITING_PICTURES = 8
_CLOSE_S = 8.0
# The tables whose settings are keywords of `watch`.
_TABLES = ("reader", "watch", "camera", "stream")
_NOT_KEYWORDS = ("source", "json", "quiet")

_log = logging.getLogger("edge_ocr")


class _Runner:
    """Runs a watch in a thread, and keeps its events for the caller. It is that watch's last `Sink`.

    A recording waits for a slow caller. A camera cannot, so then the oldest events are dropped, records last.
    """

    def __init__(self, config: Config, path: Path | None, plans: Sequence[CameraPlan], reader: Reader | None) -> None:
        self._news = threading.Condition()
        self._events: deque[Event] = deque()
        self._dropped, self._is_live, self._is_closed, self._has_ended = 0, False, False, False
        self._failure: BaseException | None = None
        self._loop: Loop | None = None
        self.on_news: Callable[[], None] = lambda: None
        arguments = config, path, plans, reader
        self._thread = threading.Thread(target=self._run, args=arguments, name="edge-ocr watch", daemon=True)
        self._thread.start()

    def _run(self, config: Config, path: Path | None, plans: Sequence[CameraPlan], reader: Reader | None) -> None:
        try:
            with ExitStack() as stack:
                sinks = _socket(config, stack)

                def own_sinks(live: bool) -> list[Sink]:
                    self._is_live = live
                    return [*sinks, self]

                self._loop = assemble(config, path, plans, stack, own_sinks, _warn, reader)
                if not self._is_closed:
                    self._loop.run()
        except BaseException as error:  # the caller's thread raises it
            self._failure = error
        finally:
            with self._news:
                self._has_ended = True
                self._news.notify_all()
            self.on_news()

    def start(self, host: Host, view: View) -> None:
        """There is nothing to start."""

    def publish(self, events: Sequence[Event], view: View) -> None:
        if not events:
            return
        with self._news:
            self._news.wait_for(lambda: self._is_live or self._is_closed or not self._events)
            self._events.extend(events)
            if self._is_live:
                self._trim()
            self._news.notify_all()
        self.on_news()

    def _trim(self) -> None:
        while len(self._events) > MAX_WAITING_EVENTS:
            del self._events[next((at for at, event in enumerate(self._events) if event.type != "record"), 0)]
            self._dropped += 1
        pictured = [at for at, event in enumerate(self._events) if event.picture is not None]
        for at in pictured[:-_MAX_WAITING_PICTURES]:
            self._events[at] = replace(self._events[at], picture=None)

    def take(self, timeout_s: float) -> Event | None:
        """Give the next event, or None if none came in time. At the end, raise the failure or `StopIteration`."""
        with self._news:
            self._news.wait_for(lambda: self._events or self._has_ended or self._is_closed, timeout_s)
            if self._is_closed:
                raise StopIteration
            if dropped := self._dropped:
                self._dropped = 0
                message = f"the program fell behind, and missed {dropped} events"
                return status("dropped", message, self._events[0].time, dropped=dropped)
            if self._events:
                self._news.notify_all()
                return self._events.popleft()
            if self._has_ended:
                failure, self._failure = self._failure, None
                raise failure or StopIteration
        return None

    def close(self) -> None:
        with self._news:
            self._is_closed = True
            self._news.notify_all()
        if self._loop is not None:
            self._loop.stop()
        if threading.current_thread() is not self._thread:
            self._thread.join(_CLOSE_S)


class Watch:
    """The events of a running watch, as `edge_ocr.watch` returns them.

    It stops when `close` is called, when its `with` block ends, or when the program drops it, as `break` does.
    """

    def __init__(self, runner: _Runner) -> None:
        self._runner = runner
        weakref.finalize(self, runner.close)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        # A wait with no timeout could not be interrupted by Ctrl-C on Windows.
        while (event := self._runner.take(0.5)) is None:
            continue
        return event

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the camera, let the outputs deliver what they hold, and end the iteration. Any thread may call it."""
        self._runner.close()


def watch(
    source: Source | Sequence[Source] | None = None,
    *,
    regions: Iterable[Region] | None = None,
    fields: Iterable[Field | str] | None = None,
    reader: Reader | None = None,
    config: str | os.PathLike[str] | None = None,
    web: int | str | None = None,
    mqtt: str | None = None,
    **settings: Any,
) -> Watch:
    """Read a camera or a recording, and iterate over its events.

    Frames are read in a thread, so the loop's body may take its time. A camera that is lost is opened again, with
    `status` events. The iteration ends with a recording, and otherwise when it is left. Nothing is printed, and no
    socket or port is opened unless it is asked for.

    Parameters
    ----------
    source : int, str, path, or a list of them, optional
        A camera's number, "picamera", a URL, "screen", a video, a folder of frames or "demo". By default the config's.
    regions : iterable of Region, optional
        Read only these parts of the view.
    fields : iterable of Field, optional
        Named values, which bring one `record` event for each item.
    reader : Reader, optional
        Its networks and settings are used in place of the config's. The caller may go on using it meanwhile.
    config : path, optional
        A TOML file, which the other arguments override.
    web : int or str, optional
        Serve the live page and the kiosk's screen at PORT or "HOST:PORT".
    mqtt : str, optional
        The URL of a broker to publish to.
    **settings
        Any setting of the tables [reader], [watch], [camera] and [stream], such as `languages`, `webhook`, `history`,
        `socket`, `size` or `hold_s`.

    Returns
    -------
    Watch
        An iterator of `Event`, and a context manager.

    Raises
    ------
    SettingsError
        If an argument is wrong.
    InputError
        From the iteration, if the source or a file cannot be opened.

    Examples
    --------
    >>> next(event.text for event in watch("demo", pattern=r"\\d{4}") if event.type == "settled")
    '4217'
    """
    return Watch(_Runner(*_prepared(source, regions, fields, reader, config, web, mqtt, settings)))


async def watch_async(source: Source | Sequence[Source] | None = None, **arguments: Any) -> AsyncGenerator[Event, None]:
    """Do what `watch` does, for `async for`. Leaving the loop or cancelling its task stops the watch.

    Parameters
    ----------
    source : int, str, path, or a list of them, optional
        As for `watch`.
    **arguments
        Those of `watch`.
    """
    import asyncio

    loop, news = asyncio.get_running_loop(), asyncio.Event()

    def wake() -> None:
        with suppress(RuntimeError):  # the event loop has ended
            loop.call_soon_threadsafe(news.set)

    events = await asyncio.to_thread(watch, source, **arguments)
    events._runner.on_news = wake
    try:
        while True:
            news.clear()
            try:
                event = events._runner.take(0)
            except StopIteration:
                return
            if event is None:
                await news.wait()
            else:
                yield event
    finally:
        await asyncio.to_thread(events.close)


def _warn(message: str) -> None:
    _log.warning("%s", message)


def _socket(config: Config, stack: ExitStack) -> list[Sink]:
    if config.watch.socket is None:
        return []
    from edge_ocr.publish.listener import listening_at
    from edge_ocr.publish.unix import SocketPublisher

    listener = stack.enter_context(listening_at(config.watch.socket))
    return [stack.enter_context(closing(SocketPublisher(listener, max_clients=config.watch.max_clients)))]


def _sources(source: Any) -> list[str]:
    sources = [] if source is None else source if isinstance(source, list | tuple) else [source]
    if not all(isinstance(one, int | str | os.PathLike) and not isinstance(one, bool) for one in sources):
        raise SettingsError("a source is a camera's number, a name, a URL or a path; give your own frames to a Stream")
    return [os.fspath(one) if isinstance(one, os.PathLike) else str(one) for one in sources]


def _prepared(
    source: Any, regions: Any, fields: Any, reader: Reader | None, file: Any, web: Any, mqtt: Any, given: dict[str, Any]
) -> tuple[Config, Path | None, list[CameraPlan], Reader | None]:
    """Lay the arguments of `watch` over the config, and check the result."""
    if not isinstance(reader, Reader | None) or not isinstance(file, str | os.PathLike | None):
        raise SettingsError("reader must be a Reader, and config a path")
    path = None if file is None else Path(file)
    # The live page makes a config file that does not exist yet.
    is_new = path is None or (web is not None and not os.path.lexists(path) and path.parent.is_dir())
    config = (
        Config() if path is None or is_new else without_lost_faces(load_config(sound_config(path, _warn)), path, _warn)
    )
    tables = {name: table for table in reversed(_TABLES) for name in field_types(type(getattr(config, table)))}
    changes: dict[str, dict[str, Any]] = {table: {} for table in _TABLES}
    for name, value in (given if fields is None else given | {"fields": fields}).items():
        if name not in tables or name in _NOT_KEYWORDS:
            raise unknown_setting("", name, [known for known in tables if known not in _NOT_KEYWORDS])
        changes[tables[name]][name] = value
    if reader is not None:  # a variant has a decoder of its own, so another thread can use it
        reader = reader.variant(**{"fields": reader.settings.fields or config.reader.fields} | changes.pop("reader"))
        config = replace(config, reader=reader.settings)
    changes["web"], changes["mqtt"] = {"listen": web} if web is not None else {}, {"url": mqtt} if mqtt else {}
    config = replace(config, **{table: replace(getattr(config, table), **some) for table, some in changes.items()})
    if regions is not None:
        regions = tuple(regions) if isinstance(regions, Iterable) else (regions,)
        if not all(isinstance(region, Region) for region in regions):
            raise SettingsError("regions must be Region objects")
        config = replace(config, region=regions)
    plans = camera_plans(config, path, _sources(source))
    check_plans(config, plans)
    return config, path, plans, reader
