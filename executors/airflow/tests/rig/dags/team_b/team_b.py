from airflow.providers.standard.operators.python import PythonOperator
from airflow.sdk import DAG, Asset, AssetAccessControl
from rig_tasks import mark, wait_at_gate

with DAG("b_one"):
    PythonOperator(task_id="only", python_callable=mark)

with DAG("b_on_global"):
    PythonOperator(task_id="only", python_callable=mark, executor="global_local")

with DAG("b_gated"):
    PythonOperator(task_id="first", python_callable=wait_at_gate) >> PythonOperator(
        task_id="second", python_callable=mark
    )

with DAG("b_consumer", schedule=Asset("orders", access_control=AssetAccessControl(producer_teams=["team_a"]))):
    PythonOperator(task_id="only", python_callable=mark)
