"""Lenient TOML: it repairs text that was pasted from a word processor or a web page, and its errors give advice."""

import re
import tomllib
from typing import Any

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.files import without_code_fence

_TOKEN = re.compile(
    r'(?P<kept>"""(?:\\.|[^\\])*?(?:"""|\Z)'  # strings and comments stay as they are
    r"|'''.*?(?:'''|\Z)"
    r'|"(?:\\[^\n]|[^"\\\n])*"?'
    r"|'[^'\n]*'?|#[^\n]*)"
    r'|[“„”«](?P<double>[^\n“„”«»"]*)[“”»"]'
    r"|[‘‚’](?P<single>[^\n‘‚’']*)[‘’']"
    r"|(?P<space>[^\S\n]|[\u200b\u2060\ufeff])"
    r"|(?P<truth>\b(?:True|TRUE|False|FALSE)\b)",
    re.DOTALL,
)
_MAX_ADVISED_LINE = 1000  # characters
# What a line that does not parse looks like, and what to do about it. The line is never shown: it may hold a password.
_ADVICE = (
    (r'"[^"]*\\', "put text with a backslash in single quotes, as in pattern = '\\d{4}'"),
    (r"=\s*-?\d+,\d+\s*(#|$)", "write a number with a decimal point, and a list in [brackets]"),
    (r"^[^=#]+=\s*(?!true\b|false\b|[\"'\[{]|[+-]?(0|[1-9][\d_]*)(\.\d+)?\s*(#|$))\S", "put text in quotes"),
    (r"^\s*[\w-]+\s*:", "write name = value"),
)


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML, forgiving no-break spaces, curly quotes and `True`. Raises `SettingsError` with the line."""
    try:
        return tomllib.loads(repair_toml(text))
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"not valid TOML: {error}{_advice(text, str(error))}") from None
    except RecursionError:
        raise SettingsError("not valid TOML: it is nested too deeply") from None
    except ValueError:  # Python refuses to convert thousands of digits
        raise SettingsError("not valid TOML: a number is too large") from None


def repair_toml(text: str) -> str:
    """Drop a code fence, and fix odd spaces, curly quotes and `True` outside strings. Valid TOML keeps its meaning."""
    return _TOKEN.sub(_repaired, without_code_fence(text))


def _repaired(token: re.Match[str]) -> str:
    forms = {"kept": "{}", "double": '"{}"', "single": "'{}'", "space": " "}
    kind = token.lastgroup or "kept"
    return token[0].lower() if kind == "truth" else forms[kind].format(token[kind])


def _advice(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    line = repair_toml(line[:_MAX_ADVISED_LINE])
    return next((f"; {advice}" for form, advice in _ADVICE if re.search(form, line)), "")
