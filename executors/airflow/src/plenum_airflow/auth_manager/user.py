"""The user of one request to Airflow."""

from dataclasses import dataclass, field

from airflow.api_fastapi.auth.managers.models.base_user import BaseUser

from plenum_airflow.auth_manager.questions import Question


@dataclass
class User(BaseUser):
    """One of Plenum's users. Their roles and teams stay in Plenum, so that a change there holds at once."""

    username: str
    # What this request has asked to do in no particular Dag. Airflow does not pass that on to its list filter.
    across_dags: list[Question] = field(default_factory=list, repr=False, compare=False)

    def get_id(self) -> str:
        return self.username

    def get_name(self) -> str:
        return self.username
