"""An HTTP server. It checks access and serves the static files; a page adds its routes."""

import asyncio
import functools
import json
import logging
from collections.abc import Awaitable, Callable, Iterable
from importlib.resources import files
from typing import Any

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError
from aiohttp.typedefs import Handler

from edge_ocr.common.errors import Error
from edge_ocr.publish.web.access import is_same_origin
from edge_ocr.publish.web.endpoint import Endpoint

MAX_BODY_BYTES = 1 << 14
_UPLOAD_S = 30.0
_COOKIE_S = 365 * 86_400
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    # Should recognised text ever be taken for markup, it still could not run or call out.
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_STATIC = files("edge_ocr.publish.web") / "static"

# A malformed request is answered with 400. aiohttp would also log a traceback, with any token that was in it.
_server_log = logging.getLogger("edge_ocr.web")
_server_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))

json_reply = functools.partial(web.json_response, dumps=functools.partial(json.dumps, ensure_ascii=False))


class Server:
    """Answers the requests that come to an endpoint.

    Every route needs a known Host, the same Origin, and the token if there is one. An `edge_ocr.Error` from a handler
    is answered with 400 and its one line. Behind a `proxy`, which logs its users in itself, the one check is that a
    request comes from that address.
    """

    def __init__(self, endpoint: Endpoint, *, proxy: str | None = None) -> None:
        self._endpoint, self._proxy = endpoint, proxy
        self.access, self.port = endpoint.access, endpoint.port
        # Browsers share cookies between ports and schemes, and never let a plain page replace a secure cookie.
        self._cookie = f"edge_ocr_{'https' if self.access.tls else 'http'}_{self.port}"
        self._files = {file.name: file.read_bytes() for file in _STATIC.iterdir()}

    def document(self, name: str) -> Handler:
        """Make the handler of a static page. It sets the cookie by which the page's scripts get in as the page did."""

        async def handler(_request: web.Request) -> web.Response:
            response = self._file(name)
            if (token := self.access.token) and self._proxy is None:
                secure = self.access.tls or None
                response.set_cookie(
                    self._cookie, token, max_age=_COOKIE_S, httponly=True, samesite="Lax", secure=secure
                )
            return response

        return handler

    async def serve(
        self, routes: Iterable[web.RouteDef], on_close: Callable[[], Awaitable[None]] | None = None
    ) -> None:
        """Serve `routes` until the endpoint closes. `on_close` is awaited then, before the connections are cut."""
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(self._add_headers)
        app.add_routes([web.get("/static/{name}", self._static, name="static"), *routes])
        runner = web.AppRunner(app, access_log=None, logger=_server_log, shutdown_timeout=0.3)
        await runner.setup()
        try:
            await web.SockSite(runner, self._endpoint.listener, ssl_context=self._endpoint.tls).start()
            await self._endpoint.closing.wait()
            if on_close is not None:
                await on_close()
        finally:
            await runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if self._proxy is not None:
            if request.remote != self._proxy:
                raise web.HTTPForbidden(text="Open this page from Home Assistant.\n")
            return await _answer(request, handler)
        host = request.headers.get("Host", "")
        if not self.access.knows_host(host):
            raise web.HTTPForbidden(text="Unknown host name. If it is yours, add it to web.hosts in the config.\n")
        if not is_same_origin(request.headers.get("Origin"), host):
            raise web.HTTPForbidden(text="Pages of other origins may not use this server.\n")
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        # A space is either a "+" of the token that was pasted into the address, or was copied along with it.
        typed = request.query.get("token", "")
        in_query = (text.replace(" ", "+") for text in (typed, typed.strip()))
        cookies = (request.cookies.get(name, "") for name in (self._cookie, f"edge_ocr_{self.port}"))  # its old name
        offered = *in_query, bearer, *cookies
        # The static files are the same on every device, and the form that asks for the token needs them.
        if not any(map(self.access.accepts, offered)) and request.match_info.route.name != "static":
            if request.path in ("/", "/camera", "/kiosk"):
                return self._file("token.html", status=401)
            raise web.HTTPUnauthorized(text="This needs the token: ?token=TOKEN, or Authorization: Bearer TOKEN.\n")
        return await _answer(request, handler)

    async def _add_headers(self, _request: web.Request, response: web.StreamResponse) -> None:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)  # the overlay has a policy of its own
        response.headers["Server"] = "edge-ocr"
        if response.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"

    def _file(self, name: str, status: int = 200) -> web.Response:
        kind = _TYPES[name.rpartition(".")[2]]
        return web.Response(body=self._files[name], status=status, content_type=kind, charset="utf-8")

    async def _static(self, request: web.Request) -> web.Response:
        if request.match_info["name"] not in self._files:
            raise web.HTTPNotFound
        return self._file(request.match_info["name"])


async def _answer(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Error as error:
        raise web.HTTPBadRequest(text=" ".join(str(error).splitlines()) + "\n") from None
    except ConnectionError:
        raise web.HTTPBadRequest(text="the request was cut short\n") from None


async def json_body(request: web.Request) -> dict[str, Any]:
    """Give the JSON object in a request, or answer with 400."""
    try:
        body = json.loads(await request.read())
        json.dumps(body, ensure_ascii=False).encode()  # half a surrogate pair is JSON, but not text
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise web.HTTPBadRequest(text="expected a JSON object\n")
    return body


async def picture_body(request: web.Request, max_bytes: int) -> bytes:
    """Give the picture that is a request's body. One that is too large is refused as soon as that shows."""

    def check(size: int) -> None:
        if size > max_bytes:
            text = f"a picture may have at most {max_bytes // 10**6} MB\n"
            raise web.HTTPRequestEntityTooLarge(max_bytes, size, text=text)

    check(request.content_length or 0)
    if request.content_type.startswith("multipart/"):
        raise web.HTTPUnsupportedMediaType(text="send the picture itself as the body: curl --data-binary @FILE\n")
    body = bytearray()
    try:
        async with asyncio.timeout(_UPLOAD_S):
            async for chunk in request.content.iter_any():
                body += chunk
                check(len(body))
    except TimeoutError:
        raise web.HTTPRequestTimeout(text=f"the picture did not arrive within {_UPLOAD_S:g} s\n") from None
    return bytes(body)
