from airflow.providers.standard.operators.python import PythonOperator
from airflow.sdk import DAG
from rig_tasks import mark

with DAG("granted", access_control={"Viewer": {"can_edit"}, "Nobody Made This": {"can_read"}}):
    PythonOperator(task_id="only", python_callable=mark)

with DAG("badly_granted", access_control={"Viewer": {"can_fly"}}):
    PythonOperator(task_id="only", python_callable=mark)

with DAG("badly_tagged", tags=["bell\a"]):
    PythonOperator(task_id="only", python_callable=mark)

with DAG("oversized"):
    PythonOperator(task_id="only", python_callable=mark, executor_config={"notes": "x" * 300_000})
