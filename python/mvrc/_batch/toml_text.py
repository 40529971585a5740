"""TOML as people save it: in any Unicode encoding, with Windows paths and unquoted values."""

import codecs
import json
import re
import tomllib
from contextlib import suppress
from typing import Any

from mvrc._errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOKEN = re.compile(
    r"""\#.*|'''(?s:.*?)'''|\"\"\"(?s:.*?)\"\"\"|'.*?'|"(?P<quoted>.*?)"
    |^(?P<key>[ \t]*[\w-]+[ \t]*=[ \t]*)(?P<bare>[\w./\\~][^"'\#\n]*?)(?=[ \t]*$|[ \t]+\#)
    |(?P<hard_space>\xa0)""",
    re.MULTILINE | re.VERBOSE,
)
_ESCAPED = re.compile(r"(?:[^\\]|\\\\|\\u[0-9a-fA-F]{4})*")


def parse_toml(data: bytes) -> dict[str, Any]:
    text = _decode(data)
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        if not _has_control_characters(document := tomllib.loads(text)):
            return document
    try:
        return tomllib.loads(_TOKEN.sub(_repair, text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        curly = re.search("[“”‘’]", text)
        remedy = "use straight quotes" if curly else 'write each setting as key = "value"'
        raise InputError(f"this is not TOML: {error}; {remedy}") from error


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding.upper()} text; save the file as UTF-8") from error
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a")


def _has_control_characters(value: object) -> bool:
    r"""TOML reads "clips\new" with a line feed in it, which nobody means."""
    if isinstance(value, dict | list):
        return any(map(_has_control_characters, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and re.search(r"[\x00-\x1f]", value) is not None


def _repair(token: re.Match[str]) -> str:
    if token["quoted"] and not _ESCAPED.fullmatch(token["quoted"]):
        return token[0].replace("\\", "\\\\")
    if bare := token["bare"]:
        for spelling in (bare, bare.lower()):  # the second for True and False
            with suppress(tomllib.TOMLDecodeError):
                tomllib.loads(f"key = {spelling}")
                return token["key"] + spelling
        return token["key"] + json.dumps(bare, ensure_ascii=False)
    return " " if token["hard_space"] else token[0]  # as pasted from a web page
