"""Every module of a released version, and every public name that it defined, can still be imported."""

import gzip
import json
from importlib import import_module
from pathlib import Path

import pytest

from measurements.moved import MOVED

# Importing this one starts the web application, which the tests of `serve` do.
RUN_ON_IMPORT = {"alcoserver.wsgi"}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "listed", sorted(Path(__file__).parent.glob("names-*.json.gz")), ids=lambda p: p.name
)
def test_every_released_name_imports(listed):
    released = json.loads(gzip.decompress(listed.read_bytes()))
    modules = {name: import_module(name) for name in released.keys() - RUN_ON_IMPORT}
    assert [f"{m}:{name}" for m in modules for name in released[m] if not hasattr(modules[m], name)] == []


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("old", [old for old in MOVED if ":" in old])
def test_a_moved_name_is_the_new_one_and_warns(old):
    (module, name), (new_module, new_name) = old.split(":"), MOVED[old].split(":")
    with pytest.warns(DeprecationWarning, match=new_name):
        assert getattr(import_module(module), name) is getattr(import_module(new_module), new_name)


def test_a_moved_module_serves_its_names_and_no_others():
    with pytest.warns(DeprecationWarning, match="is now measurements.stock.movements.recording"):
        from measurements.stock.moving import record_movement
    assert record_movement is import_module("measurements.stock.movements.recording").record_movement
    assert not hasattr(import_module("measurements.stock.moving"), "nothing")
