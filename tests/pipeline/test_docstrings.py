"""Every public name is documented, with its parameters and an example that runs."""

import doctest
import inspect
import re

import pytest

import hostpara
from hostpara.accessor import Accessor
from support.pictures import figures_closed  # noqa: F401

EXPORTS = {name: getattr(hostpara, name) for name in hostpara.__all__ if name != "__version__"}
METHODS = {
    f"Accessor.{name}": x for name, x in inspect.getmembers(Accessor) if not name.startswith("_")
}
PUBLIC = {**EXPORTS, "Accessor": Accessor, **METHODS}


def parameters_of(item):
    if inspect.isclass(item) and issubclass(item, BaseException):
        return []
    return [name for name in inspect.signature(item).parameters if name != "self"]


def section(item, title):
    """The text under a NumPy-style heading; empty if there is none."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(item.__doc__ or ""), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True)).get(title, "")


def test_the_public_names_are_found():
    assert {"run", "open", "InputError", "Accessor.plot"} <= set(PUBLIC)


@pytest.mark.parametrize("name", [name for name in PUBLIC if parameters_of(PUBLIC[name])])
def test_every_parameter_is_described(name):
    entries = re.findall(r"^[*\w][*\w, ]*", section(PUBLIC[name], "Parameters"), flags=re.M)
    assert re.findall(r"\w+", " ".join(entries)) == parameters_of(PUBLIC[name])


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs_as_it_is_written(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Nothing is imported for it, so that it also runs when it is pasted.
    test = doctest.DocTestParser().get_doctest(section(PUBLIC[name], "Examples"), {}, name, None, 0)
    assert any(example.want for example in test.examples), "no example shows a result"
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    report = []
    result = doctest.DocTestRunner(verbose=False, optionflags=flags).run(test, out=report.append)
    assert result.attempted and not result.failed, "".join(report)
