"""The package installs from a wheel and from a git URL."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rig.processes import bare_environment
from rig.site import BIN

PROJECT = Path(__file__).parents[1]


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def wheel(folder):
    run(BIN / "uv", "build", "--quiet", "--python", sys.executable, "--out-dir", folder, PROJECT)
    [built] = folder.glob("*.whl")
    return built


def git_url(folder):
    """A repository of its own, so that what is installed is the working tree and not the last commit."""
    shutil.copytree(PROJECT, folder / "executors" / "airflow", ignore=shutil.ignore_patterns(".*", "__pycache__"))
    git = ["git", "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.com"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
        run(*git, *arguments, env=bare_environment())
    return f"plenum-airflow @ git+{folder.as_uri()}#subdirectory=executors/airflow"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_it_installs_and_runs(tmp_path, source):
    target = tmp_path / "installed"
    requirement = source(tmp_path / "source")
    run(BIN / "uv", "pip", "install", "-q", "--python", sys.executable, "--no-deps", "--target", target, requirement)

    def modules(package):
        return {path.relative_to(package) for path in package.rglob("*.py")}

    assert modules(target / "plenum_airflow") == modules(PROJECT / "src" / "plenum_airflow")
    assert (target / "plenum_airflow" / "py.typed").exists()
    usage = run(target / "bin" / "plenum-airflow", "executor", "--help", env={"PYTHONPATH": str(target)})
    assert "--team-name" in usage
