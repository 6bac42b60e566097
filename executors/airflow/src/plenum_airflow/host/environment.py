"""What the executor, and so its tasks, can see of the host."""

from __future__ import annotations

import ctypes
import re
import sys
from collections.abc import Mapping

_PLENUM = ("PLENUM_", "AIRFLOW__PLENUM__")
_TEAM_VARIABLE = re.compile(r"AIRFLOW(?:_VAR|_CONN)?__(?P<team>.+?)___", re.IGNORECASE)
_PR_SET_DUMPABLE = 4


def for_runner(
    inherited: Mapping[str, str], team: str | None, settings: Mapping[str, Mapping[str, str]], concurrency: int
) -> dict[str, str]:
    """Add the team's settings from Plenum, and remove Plenum's own and other teams' variables.

    A variable that is set on this machine wins over Plenum's value, as a variable does over a file.
    """
    variables = {_name(team, section, key): value for section in settings for key, value in settings[section].items()}
    variables |= {name: value for name, value in inherited.items() if _may_pass(name, team)}
    # Executors take their size from one or the other.
    for owner in (None, team):
        variables[_name(owner, "core", "parallelism")] = str(concurrency)
    return variables


def hide_own_process() -> None:
    """Keep tasks that run as the same user from reading the token in this process's environment or memory."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_DUMPABLE, 0, 0, 0, 0)


def _may_pass(name: str, team: str | None) -> bool:
    if name.startswith(_PLENUM):
        return False
    owned = _TEAM_VARIABLE.match(name)
    return owned is None or owned["team"].upper() == (team or "").upper()


def _name(team: str | None, section: str, key: str) -> str:
    owner = f"{team}___" if team else ""
    return f"AIRFLOW__{owner}{section.replace('.', '_')}__{key}".upper()
