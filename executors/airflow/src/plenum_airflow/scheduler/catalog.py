"""Airflow's teams, bundles, pools and Dags, as entries of Plenum's catalog."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from airflow.configuration import conf
from airflow.models.dag import DagModel, DagTag
from airflow.models.dagbundle import DagBundleModel
from airflow.models.pool import Pool
from airflow.models.serialized_dag import SerializedDagModel
from airflow.models.team import Team
from airflow.serialization.serialized_objects import BaseSerialization
from airflow.utils.session import create_session
from sqlalchemy import select
from sqlalchemy.orm import Session

Key = tuple[str, str]
"""A section of the catalog, and a name in it."""
Entry = dict[str, Any]


class AirflowCatalog:
    """Entries name only what Airflow owns, so weights, caps and pauses of teams stay as they were set in Plenum.

    Dags have no schedule, since Airflow creates its asset-triggered runs itself.
    """

    def __init__(self) -> None:
        self._multi_team = conf.getboolean("core", "multi_team")
        # A serialized Dag can be megabytes, so it is read only when its hash changes.
        self._grants: dict[str, tuple[str | None, Any]] = {}

    def read(self, dag_ids: Collection[str] | None) -> dict[Key, Entry]:
        """Return everything but the Dags that are not asked for, each entry after those that it refers to."""
        with create_session(scoped=False) as session:
            # Backwards, so that whatever is referred to is read later, and cannot be too new to be seen.
            sections = [list(self._dags(session, dag_ids)), list(self._pools(session)), list(self._bundles(session))]
            teams = session.scalars(select(Team.name)) if self._multi_team else ()
            sections.append([(("teams", name), {"name": name}) for name in teams])
        return {key: entry for section in reversed(sections) for key, entry in section}

    def _bundles(self, session: Session) -> Iterator[tuple[Key, Entry]]:
        for name, team in session.execute(select(DagBundleModel.name, Team.name).outerjoin(DagBundleModel.teams)):
            yield ("bundles", name), {"name": name, "team_name": team if self._multi_team else None}

    def _pools(self, session: Session) -> Iterator[tuple[Key, Entry]]:
        for pool in session.scalars(select(Pool)):
            entry = {
                "name": pool.pool,
                "slots": -1 if pool.include_deferred else pool.slots,  # Only Airflow can count deferred tasks.
                "description": (pool.description or "")[:4096],
                "team_name": pool.team_name if self._multi_team else None,
            }
            yield ("pools", str(pool.pool)), entry

    def _dags(self, session: Session, dag_ids: Collection[str] | None) -> Iterator[tuple[Key, Entry]]:
        newest_hash = (
            select(SerializedDagModel.dag_hash)
            .where(SerializedDagModel.dag_id == DagModel.dag_id)
            .order_by(SerializedDagModel.created_at.desc())
            .limit(1)
            .scalar_subquery()
        )
        dags = select(DagModel.dag_id, DagModel.bundle_name, DagModel.is_paused, newest_hash)
        tags = select(DagTag.dag_id, DagTag.name)
        if dag_ids is not None:
            dags, tags = dags.where(DagModel.dag_id.in_(dag_ids)), tags.where(DagTag.dag_id.in_(dag_ids))

        tags_of = defaultdict(list)
        for dag_id, tag in session.execute(tags):
            tags_of[dag_id].append(tag)
        for dag_id, bundle, is_paused, dag_hash in session.execute(dags).all():
            entry = {
                "dag_id": dag_id,
                "bundle_name": bundle,
                "is_paused": bool(is_paused),
                "tags": sorted(tags_of[dag_id]),
                "access_control": self._access_control(session, dag_id, dag_hash),
            }
            yield ("dags", dag_id), entry

    def _access_control(self, session: Session, dag_id: str, dag_hash: str | None) -> Any:
        if dag_id not in self._grants or self._grants[dag_id][0] != dag_hash:
            serialized = SerializedDagModel.get(dag_id, session=session)
            encoded = serialized.data["dag"].get("access_control") if serialized and serialized.data else None
            self._grants[dag_id] = dag_hash, _plain(BaseSerialization.deserialize(encoded))
        return self._grants[dag_id][1]


def _plain(grants: Any) -> Any:
    """Turn sets of actions into lists that JSON can hold, and that compare equal from one read to the next."""
    if isinstance(grants, Mapping):
        return {name: _plain(value) for name, value in grants.items()}
    if isinstance(grants, (set, frozenset, list, tuple)):
        return sorted(map(str, grants))
    return grants
