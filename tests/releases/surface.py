"""What programs are written against: OpenAPI, flags, settings and Python signatures.

All but the first are put as JSON Schemas of their inputs, so that one comparison serves all.
"""

import argparse
import dataclasses
import inspect
import json
import os
from contextlib import suppress
from unittest import mock

from pydantic_settings import BaseSettings

import dendrocut.sklearn
import dendrocut_client
import dendrocut_service.stack.supervisor  # noqa: F401 (loads the class of the settings)
from dendrocut_service.cli import main

_PROSE = {"description", "summary", "title", "example", "examples", "info"}
# A flag's bounds are hidden in its converter, so they are found by trying these.
_FLAG_VALUES = ("0", "1", "256", "65535", "0.5", "auto", "name=value")


def current_surface(client):
    surface = {
        "openapi": client.get("/openapi.json").json(),
        "flags": _command(_parser()),
        "settings": _settings(),
        "library": _module(dendrocut),
        "estimator": _module(dendrocut.sklearn),
        "client": _module(dendrocut_client),
    }
    return _without_prose(json.loads(json.dumps(surface, default=_named)))


def _named(value):
    """A function's `str` holds its address."""
    return value.__name__ if inspect.isfunction(value) else str(value)


def _without_prose(node):
    if isinstance(node, list):
        return [_without_prose(member) for member in node]
    if not isinstance(node, dict):
        return node
    kept = {key: _without_prose(value) for key, value in node.items() if key not in _PROSE}
    if "properties" in node:
        # A field may have a keyword's name, as a problem's `title` does.
        kept["properties"] = {key: _without_prose(one) for key, one in node["properties"].items()}
    return kept


def _object(properties, required=()):
    return {"properties": properties, "required": list(required)}


class _ParsingError(Exception):
    """Carries the parser out of `main`, before anything runs."""


def _parser():
    def intercept(parser, *_):
        raise _ParsingError(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_args", intercept):
        try:
            main()
        except _ParsingError as parsing:
            return parsing.args[0]


def _command(parser):
    properties, required = {}, []
    # argparse has no public list of a parser's arguments.
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if action.nargs == argparse.PARSER:
            properties |= {name: _command(command) for name, command in action.choices.items()}
            continue
        names = action.option_strings or [f"argument {positionals.index(action)}"]
        properties |= dict.fromkeys(names, _flag(action))
        required += names if action.required else []
    return _object(properties, required)


def _flag(action):
    accepted = []
    for text in action.choices or _FLAG_VALUES:
        with suppress(ValueError, argparse.ArgumentTypeError):
            (action.type or str)(text)
            accepted.append(text)
    shape = {"action": type(action).__name__, "nargs": action.nargs}
    return {"default": action.default, "enum": accepted, **shape}


def _settings():
    (model,) = (one for one in BaseSettings.__subclasses__() if "dendrocut" in one.__module__)
    schema, prefix = model.model_json_schema(), model.model_config["env_prefix"]
    with mock.patch.dict(os.environ, {"HOME": "/HOME"}, clear=True):
        schema["properties"]["data_dir"]["default"] = model().data_dir
    return _object(
        {(prefix + name).upper(): one for name, one in schema["properties"].items()},
        [(prefix + name).upper() for name in schema.get("required", ())],
    )


def _module(module):
    return _object({name: _member(getattr(module, name)) for name in module.__all__})


def _member(value):
    if inspect.isclass(value):
        return _class(value)
    is_method = inspect.isroutine(value) and callable(value)  # A cached property is a routine too.
    return _signature(value) if is_method else {"kind": "attribute"}


def _class(cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    names = {*dir(cls), *(field.name for field in fields)} - set(dir(Exception))
    members = {name: _member(getattr(cls, name, None)) for name in names if name[0] != "_"}
    bases = [base.__name__ for base in cls.__mro__ if base.__module__ == "builtins"]
    with suppress(ValueError):  # An exception that adds nothing has no signature.
        members["()"] = _signature(cls)
    return _object(members | {"bases": {"enum": bases}})


def _signature(function):
    properties, required = {}, []
    for position, (name, one) in enumerate(inspect.signature(function).parameters.items()):
        ways = {
            one.POSITIONAL_ONLY: [position],
            one.POSITIONAL_OR_KEYWORD: [position, "keyword"],
            one.KEYWORD_ONLY: ["keyword"],
        }
        properties[name] = {"enum": ways.get(one.kind, [one.kind.name])}
        if one.default is not one.empty:
            properties[name]["default"] = one.default
        elif one.kind in ways:
            required.append(name)
    return {"kind": "function", **_object(properties, required)}
