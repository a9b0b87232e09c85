"""Install the project outside the checkout, and run it among a user's own modules."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from contextlib import contextmanager
from importlib.metadata import packages_distributions
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import scancp

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
# Where each folder of the repository is installed.
HOMES = {
    folder: name.replace(".", "/") for name, folder in PROJECT["tool"]["setuptools"]["package-dir"].items()
}
REQUIREMENTS = [Requirement(line) for line in PROJECT["project"]["dependencies"]]
# Never imported by name: fsspec loads it for s3:// URLs.
PLUGINS = {"s3fs"}


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A repository of the working tree as it is now, so that building leaves nothing in the real one."""
    copy = tmp_path_factory.mktemp("checkout") / "scancp"
    ignored = [line.rstrip("/") for line in (ROOT / ".gitignore").read_text().split()]
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", *ignored))
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    call(*git, "init")
    call(*git, "add", ".")
    call(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "Copy")
    return copy


@pytest.fixture(scope="module")
def wheel(checkout):
    call(sys.executable, "-m", "build", "--no-isolation", checkout)
    return next(checkout.glob("dist/*.whl"))


def packaged_files(checkout):
    """Where each file of the packages belongs once installed, templates and static files included."""
    tracked = call("git", "-C", checkout, "ls-files", *HOMES).stdout.splitlines()
    return {f"{HOMES[folder]}/{name}" for folder, _, name in (path.partition("/") for path in tracked)}


def install(source, environment):
    """Install into a new environment, which borrows the dependencies and the compiled kernels for speed."""
    venv.create(environment, symlinks=True)
    site = Path(sysconfig.get_path("purelib", vars={"base": environment}))
    (site / "borrowed.pth").write_text(str(Path(np.__file__).parents[1]))
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir", "--ignore-installed"]
    call(environment / "bin/python", "-m", "pip", "install", *offline, source)
    for kernel in (ROOT / "scancp").rglob("*.nb[ic]"):
        shutil.copy(kernel, site / kernel.relative_to(ROOT))  # Numba uses it only if the source is the same.
    return site


@contextmanager
def review_page(program, **options):
    """A client of `scancp ui`, which serves the output `out` on a free port of loopback."""
    command = [program, "ui", "out", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as server:
        try:
            address = server.stdout.readline().split()[-1]
            with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
                yield client
        finally:
            server.kill()


@pytest.mark.server
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_runs_among_the_users_own_modules(origin, checkout, wheel, tmp_path, crowd):
    environment, project = tmp_path / "environment", tmp_path / "project"
    site = install(wheel if origin == "wheel" else f"git+{checkout.as_uri()}", environment)
    crowd(project)
    y = np.random.default_rng(0).normal(size=300) + 8 * (np.arange(300) >= 180)
    np.savetxt(project / "series.txt", y)
    # The folder is on the path of every process, Dask's workers among them.
    variables = os.environ | {"PYTHONPATH": str(project), "PREFECT_HOME": str(tmp_path / "prefect")}
    variables.pop("PREFECT_API_URL", None)
    # Lightning is slow to import, so it trains only once: in the wheel's workers.
    quick = ["--solver", "lstsq"]

    def run(program, *arguments):
        return call(environment / "bin" / program, *arguments, cwd=project, env=variables)

    assert [name for name in packaged_files(checkout) if not (site / name).is_file()] == []
    for home in HOMES.values():
        package = home.replace("/", ".")
        found = run("python", "-c", f"import {package}; print({package}.__path__[0])").stdout
        assert Path(found.strip()) == site / home
    assert scancp.__version__ in run("scancp", "--version").stdout
    detected = run("scancp", "detect", "series.txt", "--json", "--plot", "page.html", *quick)
    assert [row["index"] for row in json.loads(detected.stdout)] == [180]
    ran = run("scancp", "run", "series.txt", "--out", "out", *(quick if origin == "git" else []))
    stored = project / "out" / json.loads((project / "out/latest.json").read_text())["run"]
    assert pd.read_parquet(stored / "changepoints.parquet")["index"].tolist() == [180]
    for page in (project / "page.html", stored / "report.html"):
        assert "1 change" in page.read_text(encoding="utf-8")
    for noise in ("Warning", "WARNING", "INFO", "Traceback"):
        assert noise not in detected.stderr + ran.stderr
    alerts = json.loads(run("scancp", "alerts", "out", "--json").stdout)
    assert [(row["index"], row["state"]) for row in alerts] == [(180, "open")]
    with review_page(environment / "bin/scancp", cwd=project, env=variables) as client:
        page = client.get("/").raise_for_status().text
        assert alerts[0]["incident_id"] in page
        assets = re.findall(r'(?:src|href)="([^"]*static/[^"]+)"', page)
        assert assets
        assert [asset for asset in assets if not client.get(asset).is_success] == []


def test_the_wheel_holds_all_of_the_packages_and_nothing_else(checkout, wheel):
    shipped = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert shipped == packaged_files(checkout)
    assert {f"{home}/py.typed" for home in HOMES.values()} <= shipped
    assert {name.partition("/")[0] for name in shipped} == {"scancp", "scancp_pipeline"}


def imported_modules():
    for path in (path for folder in HOMES for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_the_declared_dependencies_are_the_imported_ones():
    owners = packages_distributions()
    foreign = set(imported_modules()) - sys.stdlib_module_names - {"scancp", "scancp_pipeline"}
    imported = {canonicalize_name(owner) for module in foreign for owner in owners[module]}
    assert {canonicalize_name(requirement.name) for requirement in REQUIREMENTS} == imported | PLUGINS


def test_every_dependency_has_a_lower_bound():
    unbounded = [each.name for each in REQUIREMENTS if ">=" not in {spec.operator for spec in each.specifier}]
    assert unbounded == []
