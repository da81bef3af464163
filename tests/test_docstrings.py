"""Each public name tells its parameters and has an example, and the examples hold."""

import doctest
import inspect
import re

import numpy as np
import pytest

import dendrocut
import dendrocut.sklearn
import dendrocut_client
from dendrocut.io.write.output import Output
from dendrocut.io.write.table import LabeledTable
from dendrocut.library.predictions import Predicts


def methods_of(cls):
    """Those that we wrote, whatever wraps them."""
    ours = [cls, *(each for each in cls.__mro__ if each.__module__.startswith("dendrocut_client"))]
    members = {n: getattr(cls, n) for each in ours for n in vars(each) if hasattr(cls, n)}
    return {
        f"{cls.__name__}.{name}": member
        for name, member in members.items()
        if not name.startswith("_")
        and inspect.isroutine(member)
        and member.__module__.startswith("dendrocut")
    }


def public(module):
    found = {name: getattr(module, name) for name in module.__all__}
    for cls in list(filter(inspect.isclass, found.values())):
        found |= methods_of(cls)
    return found


LIBRARY = public(dendrocut) | public(dendrocut.sklearn)
LIBRARY |= methods_of(Output) | methods_of(LabeledTable) | methods_of(Predicts)
CLIENT = public(dendrocut_client)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_examples(documented, names):
    """`names` gains those that the examples define."""
    test = doctest.DocTestParser().get_doctest(documented.__doc__, names, "example", None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False)
    names |= test.globs
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", LIBRARY | CLIENT)
def test_every_parameter_is_documented(name):
    member = (LIBRARY | CLIENT)[name]
    # Users get the instances of the other classes from a call.
    if inspect.isroutine(member) or name in ("Client", "Dendrocut"):
        section = inspect.getdoc(member).partition("Parameters\n----------\n")[2].split("\n\n")[0]
        listed = re.findall(r"\w+", " ".join(re.findall(r"^[^ :][^:\n]*", section, re.MULTILINE)))
        parameters = inspect.signature(member).parameters.values()
        named = {each.name for each in parameters if each.kind is not each.VAR_KEYWORD}
        assert named - {"self"} <= set(listed)


@pytest.mark.parametrize("name", LIBRARY)
def test_the_librarys_examples(name):
    names = {"np": np, "dendrocut": dendrocut, "Dendrocut": dendrocut.sklearn.Dendrocut}
    run_examples(LIBRARY[name], names)


@pytest.mark.parametrize("name", CLIENT)
def test_the_clients_examples(service, monkeypatch, name):
    monkeypatch.setenv("no_proxy", "*")
    names = {"url": service.url}
    run_examples(dendrocut_client, names)
    with names["client"]:
        run_examples(CLIENT[name], names)
