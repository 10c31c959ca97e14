"""A stand-in for Home Assistant's Supervisor on loopback, written from its developer documentation.

It has what the add-on uses: the `mqtt` service, the proxy to Home Assistant's states and camera pictures, and ingress.
"""

import asyncio
import secrets
import threading
from typing import Any, Self

import aiohttp
from aiohttp import web

from tools.trials.mosquitto import free_port

_DROPPED_HEADERS = ("content-length", "content-encoding", "transfer-encoding", "connection", "upgrade", "sec-websocket")


class Supervisor:
    """Start the add-on with `environment` and with its page on `add_on_port`, and open `page` in a browser.

    Attributes
    ----------
    mqtt : dict, optional
        What a broker's add-on has registered.
    cameras : dict
        The friendly name and the encoded picture of each camera, by its entity id.
    """

    def __init__(self) -> None:
        self.mqtt: dict[str, Any] | None = None
        self.cameras: dict[str, tuple[str, bytes]] = {}
        self.port, self.add_on_port, self._token = free_port(), free_port(), secrets.token_hex(16)
        self._ingress_path = f"/api/hassio_ingress/{secrets.token_urlsafe(12)}"
        self.page = f"http://127.0.0.1:{self.port}{self._ingress_path}/"
        self.environment = {"SUPERVISOR_API": f"http://127.0.0.1:{self.port}", "SUPERVISOR_TOKEN": self._token}
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(), self._loop).result()
        return self

    def __exit__(self, *_: object) -> None:
        for closing in (self._runner.cleanup(), self._session.close()):
            asyncio.run_coroutine_threadsafe(closing, self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _start(self) -> None:
        app = web.Application()
        app.router.add_get("/services/mqtt", self._service)
        app.router.add_get("/core/api/states", self._states)
        app.router.add_get("/core/api/camera_proxy/{entity}", self._picture)
        app.router.add_route("*", self._ingress_path + "/{path:.*}", self._ingress)
        self._session, self._runner = aiohttp.ClientSession(), web.AppRunner(app, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port).start()

    def _check_token(self, request: web.Request) -> None:
        if request.headers.get("Authorization") != f"Bearer {self._token}":
            raise web.HTTPUnauthorized

    async def _service(self, request: web.Request) -> web.Response:
        self._check_token(request)
        if self.mqtt is None:
            return web.json_response({"result": "error", "message": "Service not enabled"}, status=400)
        return web.json_response({"result": "ok", "data": {"addon": "core_mosquitto", "protocol": "3.1.1"} | self.mqtt})

    async def _states(self, request: web.Request) -> web.Response:
        self._check_token(request)
        names = {"sun.sun": "Sun"} | {entity: name for entity, (name, _) in self.cameras.items()}
        states = [{"entity_id": one, "state": "idle", "attributes": {"friendly_name": names[one]}} for one in names]
        return web.json_response(states)

    async def _picture(self, request: web.Request) -> web.Response:
        self._check_token(request)
        if request.match_info["entity"] not in self.cameras:
            raise web.HTTPNotFound
        return web.Response(body=self.cameras[request.match_info["entity"]][1])

    async def _ingress(self, request: web.Request) -> web.StreamResponse:
        """Pass a request on without its prefix. Host and Origin stay those of Home Assistant, and there is no token."""
        url = f"http://127.0.0.1:{self.add_on_port}{request.raw_path.removeprefix(self._ingress_path)}"
        headers = _passed_on(request.headers) | {
            "X-Ingress-Path": self._ingress_path,
            "Host": "homeassistant.local:8123",
        }
        try:
            if request.headers.get("Upgrade", "").lower() == "websocket":
                return await self._relay(request, url, headers)
            async with self._session.request(request.method, url, headers=headers, data=await request.read()) as reply:
                return web.Response(body=await reply.read(), status=reply.status, headers=_passed_on(reply.headers))
        except aiohttp.ClientError:
            raise web.HTTPBadGateway from None

    async def _relay(self, request: web.Request, url: str, headers: dict[str, str]) -> web.WebSocketResponse:
        async def pump(source: Any, target: Any) -> None:
            async for message in source:
                await (target.send_str if isinstance(message.data, str) else target.send_bytes)(message.data)
            await target.close()

        async with self._session.ws_connect(url, headers=headers) as add_on:
            await (browser := web.WebSocketResponse()).prepare(request)
            await asyncio.gather(pump(browser, add_on), pump(add_on, browser), return_exceptions=True)
        return browser


def _passed_on(headers: Any) -> dict[str, str]:
    return {name: value for name, value in headers.items() if not name.lower().startswith(_DROPPED_HEADERS)}
