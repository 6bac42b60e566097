"""Airflow's UI and REST API, deciding by Plenum's users, teams, roles and bindings."""

from plenum_airflow.auth_manager.manager import AuthManager

__all__ = ["AuthManager"]
