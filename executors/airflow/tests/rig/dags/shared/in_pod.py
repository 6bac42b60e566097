from airflow.providers.standard.operators.python import PythonOperator
from airflow.sdk import DAG
from kubernetes.client import V1Container, V1Pod, V1PodSpec, V1ResourceRequirements
from rig_tasks import mark

roomy = V1Container(name="base", resources=V1ResourceRequirements(limits={"memory": "3Gi"}))

with DAG("in_pod"):
    PythonOperator(
        task_id="only",
        python_callable=mark,
        executor="KubernetesExecutor",
        executor_config={"pod_override": V1Pod(spec=V1PodSpec(containers=[roomy]))},
    )
