"""Executors that only their module path names."""

from airflow.executors.local_executor import LocalExecutor


class Homemade(LocalExecutor):
    def start(self):
        self.log.info("Homemade is starting")
        super().start()


class SingleTeam(LocalExecutor):
    supports_multi_team = False
