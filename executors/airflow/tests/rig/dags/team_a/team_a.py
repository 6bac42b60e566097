import os
import time
from datetime import timedelta

from airflow.providers.standard.operators.python import PythonOperator
from airflow.providers.standard.triggers.temporal import TimeDeltaTrigger
from airflow.sdk import DAG, Asset, BaseOperator, DeadlineAlert, DeadlineReference, SyncCallback, Variable, task
from rig_tasks import deadline_missed, mark, wait_at_gate

with DAG("a_one", tags=["team:analytics"]):
    PythonOperator(task_id="only", python_callable=mark)

with DAG("a_gated"):
    PythonOperator(task_id="first", python_callable=wait_at_gate) >> PythonOperator(
        task_id="second", python_callable=mark
    )

with DAG("a_flood"):
    for number in range(40):
        PythonOperator(task_id=f"t{number}", python_callable=lambda: time.sleep(2), executor="global_local")

with DAG("a_named_executors"):
    PythonOperator(task_id="by_class", python_callable=mark, executor="LocalExecutor")
    PythonOperator(task_id="by_path", python_callable=mark, executor="airflow.executors.local_executor.LocalExecutor")
    PythonOperator(task_id="by_alias", python_callable=mark, executor="global_local")

with DAG("a_foreign_pool"):
    PythonOperator(task_id="only", python_callable=mark, pool="team_b_pool")

for pool in ("single", "counts_deferred"):
    with DAG(f"a_pool_{pool}"):
        for name in ("one", "two"):
            PythonOperator(task_id=name, python_callable=wait_at_gate, pool=pool)

with DAG("a_secrets"):

    @task
    def look():
        print("a line for the log")
        return {
            "environment": sorted(name for name in os.environ if "PLENUM" in name or "TEAM_B" in name),
            "variables": {key: Variable.get(key, None) for key in ("of_team_a", "of_team_b", "pw")},
        }

    look()

with DAG("a_mapped"):

    @task
    def numbers():
        return [1, 2, 3]

    @task
    def double(number):
        return 2 * number

    @task
    def total(doubled):
        return sum(doubled)

    total(double.expand(number=numbers()))

with DAG("a_retry"):

    @task(retries=1, retry_delay=timedelta(0))
    def flaky(ti):
        assert ti.try_number > 1

    flaky()


class DefersOnce(BaseOperator):
    def execute(self, context):
        self.defer(trigger=TimeDeltaTrigger(timedelta(0)), method_name="resume")

    def resume(self, context, event):
        mark(context["run_id"], context["ti"])


with DAG("a_deferral"):
    DefersOnce(task_id="only")

late = DeadlineAlert(DeadlineReference.DAGRUN_QUEUED_AT, timedelta(seconds=1), SyncCallback(deadline_missed))
with DAG("a_deadline", deadline=late):
    PythonOperator(task_id="only", python_callable=wait_at_gate)

with DAG("a_producer"):
    PythonOperator(task_id="only", python_callable=mark, outlets=[Asset("orders")])
