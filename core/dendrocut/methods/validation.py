"""Pydantic's validation errors, retold in sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

from dendrocut.data.errors import quote
from dendrocut.methods.registry import METHODS
from dendrocut.methods.strict import suggest

_MOST_FAULTS = 3
# Pydantic puts the branch of a union into a fault's path, where the user wrote no such field.
_PARAMETER_TYPES = {"bool", "int", "float", "str"}


def explain(faults: Sequence[Mapping[str, Any]]) -> str:
    sentences = dict.fromkeys(map(_sentence, faults))
    return " ".join(list(sentences)[:_MOST_FAULTS])


def _sentence(fault: Mapping[str, Any]) -> str:
    path = [str(step)[:100] for step in fault["loc"] if step not in METHODS]
    message = _message(fault)
    if path[:1] == ["sweep"] and path[-1] in _PARAMETER_TYPES and len(path) > 2:
        path, message = path[:-1], "Give a number, a string or a boolean."
    elif path[:2] == ["cut", "k"]:
        path, message = path[:2], 'Give a whole number from 1, or "auto".'
    elif path[:1] == ["edits"]:
        path = path[:2] + path[3:]
        if path[2:3] == ["move"] and len(path) > 3:
            path, message = path[:4], "Give a row's number from 0, or its name as a string."
    if not message.endswith((".", "?")):
        message += "."
    return f"{'.'.join(path)}: {message}" if path else message


def _message(fault: Mapping[str, Any]) -> str:
    match fault["type"]:
        case "union_tag_invalid":
            name = str(fault["ctx"]["tag"])
            return f"There is no method {quote(name)}. {suggest(name, METHODS)}"
        case "union_tag_not_found":
            return f"Give the method's `name`, one of: {', '.join(METHODS)}."
        case "model_attributes_type" | "model_type" | "dict_type":
            return "Input should be a JSON object; /docs shows its fields."
        case _:
            return str(fault["msg"]).removeprefix("Value error, ")
