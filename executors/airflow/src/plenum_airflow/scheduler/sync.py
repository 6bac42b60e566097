"""Keeps Plenum's catalog in step with Airflow's."""

from __future__ import annotations

import logging
import re
import time
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any
from urllib.parse import quote

from plenum_airflow.api import Client, Refused
from plenum_airflow.scheduler.catalog import AirflowCatalog, Entry, Key

log = logging.getLogger(__name__)

_REPAIR_SECONDS = 300
_ENTRY_AT_FAULT = (409, 413, 422)
_SECTION_OF_FIELD = {"team_name": "teams", "bundle_name": "bundles", "pool": "pools", "dag_id": "dags"}
_GLOBAL_TEAM = "_global"
_TEAM_NAME = re.compile(r"(?!.*__)(?!(?i:_global)$)[A-Za-z0-9_-]{2,49}[A-Za-z0-9-]")
"""The names that Plenum allows a team. Any other could spell a wildcard or another subject."""


class CatalogSync:
    """Sends only what has changed, and now and then everything, to undo edits of Airflow's fields in Plenum."""

    def __init__(self, api: Client) -> None:
        self._api = api
        self._airflow = AirflowCatalog()
        self._sent: dict[Key, Entry] = {}
        self._refused: dict[Key, str] = {}
        self._seen: set[Key] = set()
        self._roles: set[str] = set()
        self._warned: set[tuple[str, str]] = set()
        self._repair_at = 0.0

    def forget(self) -> None:
        self._sent.clear()
        self._repair_at = time.monotonic() + _REPAIR_SECONDS

    def sync(self, dag_ids: Collection[str] | None = None) -> None:
        """Bring Plenum up to date on everything, or on everything but the Dags that are not named."""
        if dag_ids is None and time.monotonic() > self._repair_at:
            self.forget()
        if dag_ids is None or not self._roles:
            self._roles = set(self._api.get("/access/roles")["items"])
        entries = {key: self._without_unknown_roles(entry) for key, entry in self._airflow.read(dag_ids).items()}
        # What was refused is offered again when work needs it, since the cause may have been mended in Plenum.
        retry = self._refused.keys() if dag_ids is not None else ()
        self._apply([(key, entry) for key, entry in entries.items() if self._sent.get(key) != entry or key in retry])
        self._seen |= entries.keys()
        if dag_ids is None:
            for key in self._seen - entries.keys():
                self._delete(key)

    def objection(self, message: Mapping[str, Any]) -> str | None:
        """Say why Plenum refused something that a task's message refers to, if it did."""
        for field, section in _SECTION_OF_FIELD.items():
            if reason := self._refused.get((section, message.get(field) or "")):
                return f"its catalog refuses {message[field]!r}: {reason}"
        return None

    def team_token(self, message: Mapping[str, Any]) -> str | None:
        """Return the team of a task's message as a subject spells it, or None if the team is not known."""
        if "dag_id" in message:
            dag = self._sent.get(("dags", message["dag_id"]))
            bundle = dag and self._sent.get(("bundles", dag["bundle_name"]))
            if not bundle:
                return None
            team = bundle["team_name"]
        else:
            team = message.get("team_name")
        if not team:
            return _GLOBAL_TEAM
        return str(team) if _TEAM_NAME.fullmatch(team) else None

    def _apply(self, entries: list[tuple[Key, Entry]]) -> None:
        """Plenum takes a catalog whole or not at all, so a refused one is halved until the fault stands alone."""
        if not entries:
            return
        refusal = self._post(entries)
        if refusal and len(entries) > 1:
            self._apply(entries[: len(entries) // 2])
            self._apply(entries[len(entries) // 2 :])
            return
        for key, entry in entries:
            if refusal and entry.get("access_control"):
                log.warning("Syncing Dag %r without its access_control: %s", key[1], refusal)
                refusal = self._post([(key, {**entry, "access_control": {}})])
            if not refusal:
                self._refused.pop(key, None)
            elif self._refused.get(key) != refusal:
                self._refused[key] = refusal
                log.error("Plenum refuses %r among the %s: %s", key[1], key[0], refusal)
            self._sent[key] = entry

    def _post(self, entries: list[tuple[Key, Entry]]) -> str | None:
        catalog = defaultdict(list)
        for (section, _), entry in entries:
            catalog[section].append(entry)
        try:
            # Airflow lets the file parsed last take a Dag id, whichever team had it.
            self._api.post("/catalog", catalog, allow_move=True)
        except Refused as refusal:
            if refusal.status not in _ENTRY_AT_FAULT:
                raise
            return str(refusal)
        return None

    def _without_unknown_roles(self, entry: Entry) -> Entry:
        grants = entry.get("access_control")
        if not isinstance(grants, dict) or not (unknown := grants.keys() - self._roles):
            return entry
        if (warning := (entry["dag_id"], ", ".join(sorted(unknown)))) not in self._warned:
            self._warned.add(warning)
            log.warning("Dag %r grants access to roles that Plenum lacks: %s", *warning)
        return {**entry, "access_control": {role: grants[role] for role in grants if role not in unknown}}

    def _delete(self, key: Key) -> None:
        """Follow a deletion in Airflow. Teams and bundles stay, since Plenum hangs its own settings on them."""
        section, name = key
        if section in ("dags", "pools"):
            try:
                self._api.request("DELETE", f"/{section}/{quote(name, safe='')}")
            except Refused as refusal:
                if refusal.status != 404:
                    log.warning("Plenum keeps %r among the %s: %s", name, section, refusal)
        self._seen.discard(key)
        self._sent.pop(key, None)
        self._refused.pop(key, None)
