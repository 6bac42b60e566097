"""A stand-in for Kubernetes's API server: just what KubernetesExecutor asks of one. It starts no container."""

import json
import queue
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

PODS = {"name": "pods", "singularName": "pod", "kind": "Pod", "namespaced": True, "verbs": ["get", "list", "watch"]}
DISCOVERY = {
    "/version": {"major": "1", "minor": "33", "gitVersion": "v1.33.0"},
    "/apis": {"kind": "APIGroupList", "groups": []},
    "/api/v1": {"kind": "APIResourceList", "groupVersion": "v1", "resources": [PODS]},
}


class Cluster(ThreadingHTTPServer):
    def __init__(self, port):
        super().__init__(("127.0.0.1", port), _Handler)
        self.created, self.deleted, self.events = [], [], queue.Queue()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def kubeconfig(self):
        return {
            "current-context": "stand-in",
            "contexts": [{"name": "stand-in", "context": {"cluster": "stand-in"}}],
            "clusters": [{"name": "stand-in", "cluster": {"server": f"http://127.0.0.1:{self.server_port}"}}],
        }

    def finish(self, pod):
        metadata = pod["metadata"] | {"resourceVersion": "2"}
        self.events.put({"type": "MODIFIED", "object": pod | {"metadata": metadata, "status": {"phase": "Succeeded"}}})


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        url = urlsplit(self.path)
        if "watch" in parse_qs(url.query):
            self._watch()
        else:
            no_pods = {"apiVersion": "v1", "kind": "PodList", "metadata": {}, "items": []}
            self._answer(200, DISCOVERY.get(url.path.rstrip("/"), no_pods))

    def do_POST(self):
        pod = self._body()
        self.server.created.append(pod)
        self._answer(201, pod)

    def do_DELETE(self):
        self._body()
        self.server.deleted.append(urlsplit(self.path).path.rpartition("/")[2])
        self._answer(200, {"apiVersion": "v1", "kind": "Pod"})

    def log_message(self, *_):
        pass

    def _body(self):
        return json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")

    def _answer(self, status, body):
        data = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    def _watch(self):
        """Give at most one event, and end before the client would time out. It then watches again."""
        self.send_response(200)
        self.send_header("Connection", "close")
        self.end_headers()
        with suppress(queue.Empty, ConnectionError):
            self.wfile.write(json.dumps(self.server.events.get(timeout=2)).encode() + b"\n")
