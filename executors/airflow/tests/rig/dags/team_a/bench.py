from itertools import pairwise

from airflow.providers.standard.operators.python import PythonOperator
from airflow.sdk import DAG


def steps(count):
    return [
        PythonOperator(task_id=f"t{n}", python_callable=lambda: None, executor="global_local") for n in range(count)
    ]


with DAG("bench_chain"):
    for before, after in pairwise(steps(10)):
        before >> after

with DAG("bench_fan"):
    steps(32)
