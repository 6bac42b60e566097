import json
import sys

from rig.kubernetes import Cluster
from rig.processes import eventually
from rig.site import HOSTING

TEMPLATE = {
    "apiVersion": "v1",
    "kind": "Pod",
    "metadata": {"name": "worker"},
    "spec": {"containers": [{"name": "base", "image": "airflow"}]},
}


def test_a_pod_is_made_with_the_tasks_executor_config(site, airflow, plenum):
    template = site.folder / "pod.json"
    template.write_text(json.dumps(TEMPLATE))
    host = site.add_host("kubernetes", None, "--executor", "KubernetesExecutor")

    with Cluster(site.settings.ports["kubernetes"]) as cluster:
        (site.folder / "kubeconfig").write_text(json.dumps(cluster.kubeconfig()))
        host.start(
            AIRFLOW__KUBERNETES_EXECUTOR__POD_TEMPLATE_FILE=str(template),
            AIRFLOW__DATABASE__SQL_ALCHEMY_CONN=site.control["AIRFLOW__DATABASE__SQL_ALCHEMY_CONN"],
        )
        try:
            host.wait_for(HOSTING)
            run = airflow.trigger("in_pod")

            [pod] = eventually("the pod", lambda: cluster.created)
            [container] = pod["spec"]["containers"]
            assert container["resources"]["limits"] == {"memory": "3Gi"}
            assert pod["metadata"]["annotations"]["run_id"] == run.run_id

            # What a kubelet would do.
            kubelet = site.add("pod", [sys.executable, *container["args"][1:]], site.settings.machine("pod"))
            assert kubelet.start().wait() == 0
            cluster.finish(pod)

            assert run.wait() == "success"
            eventually("the outcome", lambda: plenum.tasks(run, "success"))
            assert cluster.deleted == [pod["metadata"]["name"]]
        finally:
            host.stop()
