"""Writing TOML, which `tomllib` only reads."""

import json
import re
from collections.abc import Mapping
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.objects import described


def value_text(value: object, key: str = "a value") -> str:
    """JSON's texts, numbers and lists are TOML's too, but for DEL, lone surrogates and infinity."""
    if isinstance(value, Mapping):
        return (
            "{" + ", ".join(f"{value_text(k)} = {value_text(v, k)}" for k, v in value.items()) + "}"
        )
    if isinstance(value, list | tuple):
        return "[" + ", ".join(value_text(each, key) for each in value) + "]"
    if isinstance(value, float):
        return repr(float(value))
    if not isinstance(value, str | int):
        raise InputError(f"{key} must hold text, numbers, lists or dicts; not {described(value)}")
    text = json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return text.encode(errors="replace").decode()


def document_text(values: Mapping[str, Any]) -> str:
    """Dicts at the top become `[tables]`, and lists of dicts `[[tables]]`."""
    keys, tables = "", ""
    for key, value in values.items():
        if isinstance(value, Mapping):
            tables += f"\n[{_key(key)}]\n{_lines(value)}"
        elif isinstance(value, list) and value and all(isinstance(v, Mapping) for v in value):
            tables += "".join(f"\n[[{_key(key)}]]\n{_lines(each)}" for each in value)
        else:
            keys += _lines({key: value})
    return keys + tables


def _lines(values: Mapping[str, Any]) -> str:
    return "".join(f"{_key(key)} = {value_text(value, key)}\n" for key, value in values.items())


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else value_text(key)
