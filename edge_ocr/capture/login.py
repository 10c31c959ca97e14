"""Basic and Digest logins (RFC 7617 and RFC 7616). urllib's own Digest lacks SHA-256, and is strict about spelling."""

import base64
import hashlib
import re
import secrets
from collections.abc import Iterable
from email.message import Message
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit
from urllib.request import BaseHandler, Request

_HASHES = {"sha-512-256": "sha512_256", "sha-256": "sha256", "md5": "md5"}  # the strongest first
_SCHEME_OR_FIELD = re.compile(r'([\w-]+)(?:\s*=\s*(?:"((?:\\.|[^"\\])*)"|([^\s,]*)))?')

Challenge = dict[str, str]  # its fields by lower-case name, and its scheme under ""


def parse_challenges(headers: Iterable[str]) -> list[Challenge]:
    """Parse WWW-Authenticate headers, each of which may hold several challenges."""
    challenges: list[Challenge] = []
    for match in _SCHEME_OR_FIELD.finditer(", ".join(headers)):
        name, quoted, bare = match.groups()
        if quoted is None and bare is None:
            challenges.append({"": name.lower()})
        elif challenges:
            challenges[-1][name.lower()] = bare if quoted is None else re.sub(r"\\(.)", r"\1", quoted)
    return challenges


def authorization(challenges: list[Challenge], user: str, password: str, target: str) -> str | None:
    """Answer the strongest challenge that we know, for a GET of `target`, or return None if there is none."""
    for algorithm in _HASHES:
        for challenge in challenges:
            offered = challenge.get("algorithm", "md5").lower().removesuffix("-sess")
            if challenge[""] == "digest" and offered == algorithm and "nonce" in challenge:
                return _digest(challenge, _HASHES[algorithm], user, password, target)
    if any(challenge[""] == "basic" for challenge in challenges):
        return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()
    return None


def _digest(challenge: Challenge, hash_name: str, user: str, password: str, target: str) -> str:
    def hashed(*parts: str) -> str:
        return hashlib.new(hash_name, ":".join(parts).encode("latin-1")).hexdigest()

    # Headers travel as Latin-1, so this keeps the server's bytes as they came, and sends ours as UTF-8.
    user, password = (text.encode().decode("latin-1") for text in (user, password))
    realm, nonce, cnonce = challenge.get("realm", ""), challenge["nonce"], secrets.token_hex(8)
    quoted = {"username": user, "realm": realm, "nonce": nonce, "uri": target}
    bare = {"algorithm": challenge["algorithm"]} if "algorithm" in challenge else {}
    secret = hashed(user, realm, password)
    if challenge.get("algorithm", "").lower().endswith("-sess"):
        secret, quoted["cnonce"] = hashed(secret, nonce, cnonce), cnonce
    if offered := re.findall(r"[\w-]+", challenge.get("qop", "").lower()):
        qop = "auth" if "auth" in offered else "auth-int"
        request = hashed("GET", target) if qop == "auth" else hashed("GET", target, hashed(""))
        bare |= {"qop": qop, "nc": "00000001"}
        quoted |= {"cnonce": cnonce, "response": hashed(secret, nonce, bare["nc"], cnonce, qop, request)}
    else:
        quoted["response"] = hashed(secret, nonce, hashed("GET", target))
    if "opaque" in challenge:
        quoted["opaque"] = challenge["opaque"]
    fields = {name: '"' + re.sub(r'(["\\])', r"\\\1", value) + '"' for name, value in quoted.items()} | bare
    return "Digest " + ", ".join(f"{name}={value}" for name, value in fields.items())


class UnknownLoginError(Exception):
    """The server offers no way of logging in that we know."""


class LoginHandler(BaseHandler):
    """Answers a 401 once, with the user and password of `url`, and only for that URL's host."""

    def __init__(self, url: SplitResult) -> None:
        self._url = url

    def http_error_401(self, request: Request, answer: Any, code: int, reason: str, headers: Message) -> Any:
        own, asked = self._url, urlsplit(request.full_url)
        is_own = (asked.hostname, asked.port) == (own.hostname, own.port) and asked.scheme in (own.scheme, "https")
        if own.username is None or not is_own or request.has_header("Authorization"):
            return None
        challenges = parse_challenges(headers.get_all("WWW-Authenticate", []))
        header = authorization(challenges, unquote(own.username), unquote(own.password or ""), request.selector or "/")
        if header is None and not challenges:
            return None
        answer.close()
        if header is None:
            raise UnknownLoginError
        request.add_unredirected_header("Authorization", header)
        return self.parent.open(request, timeout=request.timeout)
