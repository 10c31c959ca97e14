"""How a phone finds the server: the log gives its address, and a QR code of the page's URL."""

import logging
import sys
from contextlib import suppress

from edge_ocr.common.errors import MissingExtraError
from edge_ocr.publish.web.endpoint import Endpoint

_QUIET_ZONE = 4  # in modules, as the standard asks
_WHITE_ON_BLACK, _PLAIN = "\x1b[97;40m", "\x1b[0m"

_log = logging.getLogger("edge_ocr")


def qr_rows(text: str) -> list[str]:
    """Draw a QR code in rows of block characters, two modules to each. A block is a light module."""
    try:
        import segno
    except ImportError:
        raise MissingExtraError("a QR code", "web") from None

    rows = [list(row) for row in segno.make_qr(text, error="L").matrix_iter(border=_QUIET_ZONE)]
    rows.append([0] * len(rows))  # their number is odd
    pairs = zip(rows[::2], rows[1::2], strict=True)
    return ["".join("█▄▀ "[top + 2 * bottom] for top, bottom in zip(*pair, strict=True)) for pair in pairs]


def invite(endpoint: Endpoint, what: str, path: str = "/", query: str = "") -> None:
    """Log the address of a page that is meant for a phone, and draw its QR code on standard error."""
    access, port = endpoint.access, endpoint.port
    _log.info("%s at %s", what, access.invitation(port, path, query))
    if access.is_local:
        _log.info("only this machine can open it; for a phone, use --web 0.0.0.0:%d", port)
    if sys.stderr is None or (access.is_local and not access.tls):
        return
    on_screen = sys.stderr.isatty()  # a log must not hold the user's own token, in any form
    rows = qr_rows(access.url(port, path, query, with_token=on_screen or access.token_is_ours))
    with suppress(OSError):
        sys.stderr.writelines(f"{_WHITE_ON_BLACK}{row}{_PLAIN}\n" if on_screen else f"{row}\n" for row in rows)
        sys.stderr.flush()
