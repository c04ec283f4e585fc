"""Checks of a copy that was installed into the virtual environment INSTALLED_IN. `.ci/wheel` runs them."""

import ast
import os
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.alcoserver.harness import ROOT, Visitor, eventually

PACKAGES = ("alcoserver", "calculations", "measurements")


@pytest.fixture(scope="module")
def venv():
    return Path(os.environ["INSTALLED_IN"])


@pytest.fixture(scope="module")
def site(venv):
    (folder,) = venv.glob("lib/python*/site-packages")
    return folder


def test_every_file_of_the_packages_is_installed(site):
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", *PACKAGES]
    names = subprocess.run(listing, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split("\0")
    assert len(names) > 100
    assert [name for name in names if (ROOT / name).is_file() and not (site / name).is_file()] == []


def test_every_third_party_import_is_a_declared_dependency(site):
    (installed,) = metadata.distributions(name="alcoserver", path=[str(site)])
    declared = {canonicalize_name(Requirement(line).name) for line in installed.requires}
    providers = metadata.packages_distributions()
    undeclared = {}
    for file in (file for package in PACKAGES for file in (site / package).rglob("*.py")):
        for module in imports_of(ast.parse(file.read_text())) - {*PACKAGES, *sys.stdlib_module_names}:
            if not declared & set(map(canonicalize_name, providers.get(module, ()))):
                undeclared[module] = str(file.relative_to(site))
    assert undeclared == {}


def imports_of(node):
    if isinstance(node, ast.Import):
        return {alias.name.partition(".")[0] for alias in node.names}
    if isinstance(node, ast.ImportFrom):
        return set() if node.level else {node.module.partition(".")[0]}
    for_types_only = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    return set().union(*map(imports_of, node.orelse if for_types_only else ast.iter_child_nodes(node)))


def test_the_demo_serves_pages_styles_fonts_and_tables_away_from_the_checkout(
    venv, site, fresh, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    program = [str(venv / "bin" / "alcoserver")]
    serve = fresh.start("serve", "--demo", "--port", "0", program=program)
    where = f"import {', '.join(PACKAGES)}; print({', '.join(f'{name}.__file__' for name in PACKAGES)})"
    found = fresh.run("-c", where, program=[str(venv / "bin" / "python")]).stdout
    assert found.count(str(site)) == len(PACKAGES)

    visitor = Visitor(serve.url)
    home = visitor.log_in(*serve.wait_for(r"(\S*manager) +Password: (\S+)\n").groups())
    assets = set(re.findall(r'(?:href|src)="/(static/[^"]+)"', home))
    assert "static/web/pages.css" in assets
    for asset in assets:
        assert visitor.get(asset), asset

    gauging = eventually(
        lambda: next(filter(lambda each: each["result"], visitor.listed("gaugings")), None), "a result"
    )
    assert visitor.get(f"admin/gauging/gauging/{gauging['id']}/change/")
    assert b"/FontFile2" in visitor.get(f"api/v1/gauging-certificates/{gauging['id']}/")
    # Pure water at 20 °C, in OIML R 22.
    assert "998.20" in fresh.run("table", "I", program=program).stdout
    assert "Traceback" not in serve.output
