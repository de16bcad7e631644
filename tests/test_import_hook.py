"""The hook that adds `.ustat` to dask's frames once somebody else imports them."""

import importlib
import importlib.machinery
import importlib.util
import sys

import pytest

from ustat_accessor import import_hook


@pytest.fixture(autouse=True)
def late_module(tmp_path, monkeypatch):
    (tmp_path / "late_module.py").write_text("READY = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    yield
    sys.modules.pop("late_module", None)


def test_after_reloads_the_last_request_runs_once_and_the_hook_leaves():
    finders, calls = list(sys.meta_path), []
    for turn in range(3):
        importlib.reload(import_hook).when_imported(
            "late_module", lambda turn=turn: calls.append((turn, sys.modules["late_module"].READY))
        )
    module = importlib.import_module("late_module")
    assert calls == [(2, True)]
    assert sys.meta_path == finders
    assert module.__loader__ == importlib.machinery.SourceFileLoader("late_module", module.__file__)


def test_the_real_loader_stays_in_view():
    calls = []
    import_hook.when_imported("late_module", lambda: calls.append(1))
    loader = importlib.util.find_spec("late_module").loader
    assert type(loader) is importlib.machinery.SourceFileLoader
    assert loader.get_source("late_module") == "READY = True\n"
    assert not calls
    importlib.import_module("late_module")
    assert calls == [1]


def test_another_hook_that_asks_every_finder_causes_no_recursion():
    class Other:
        def find_spec(self, *arguments):
            specs = (each.find_spec(*arguments) for each in sys.meta_path if each is not self)
            return next(filter(None, specs), None)

    calls = []
    sys.meta_path.insert(0, Other())
    import_hook.when_imported("late_module", lambda: calls.append(1))
    assert importlib.import_module("late_module").READY
    assert calls == [1]
