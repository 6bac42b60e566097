"""Plenum in front of Apache Airflow: a scheduler command, an executor host and an auth manager."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from plenum_airflow.auth_manager import AuthManager

__all__ = ["AuthManager"]


def __getattr__(name: str) -> object:
    # Importing Airflow reads its configuration, which the commands must adjust first.
    if name == "AuthManager":
        from plenum_airflow.auth_manager import AuthManager

        return AuthManager
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
