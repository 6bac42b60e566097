# docs/deployment.md has the steps. The chart runs neither Postgres nor NATS.

# Required: the image that `make image` builds, where you have pushed it.
image: ""
imagePullPolicy: IfNotPresent
imagePullSecrets: []

# Required: a Secret that all replicas share. The chart makes none, so no secret
# is in these values or in Helm's history. Its keys:
#   database-url, nats-url, fernet-key, admin-token
#   nats-system-url, nats-callout-seed   with nats.callout
existingSecret: ""

nats:
  # Whether NATS asks Plenum about its clients, as with deploy/nats/nats.conf.
  # Without that, NATS does not keep teams apart.
  callout: true

tls:
  # A Secret with tls.crt and tls.key, with which the API is served. The
  # certificate must cover SERVICE.NAMESPACE.svc.
  secretName: ""
  # A Secret with ca.crt: an authority to trust for the API and for NATS, which
  # must then have TLS too. It may be the same Secret as above, since workers are
  # given this key alone.
  caSecretName: ""

# The text of airflow.cfg, as with --set-file config=airflow.cfg. It goes into a
# ConfigMap, so give secret settings through server.env or server.envFrom.
config: |
  [core]
  executor = LocalExecutor

# The text of a catalog that each replica applies as it starts. The teams that
# [core] executor names must be here, unless they exist already.
catalog: ""

logFormat: json

server:
  replicas: 2
  # How many replicas a node's drain may take at once.
  maxUnavailable: 1
  resources:
    requests: {cpu: 250m, memory: 256Mi}
    limits: {memory: 1Gi}
  env: []
  envFrom: []
  volumes: []
  volumeMounts: []
  podAnnotations: {}
  podLabels: {}
  # By default pods run as an account of the chart's, with no rights and no token.
  serviceAccountName: ""
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}

# A Deployment for each entry, which overrides workerDefaults. Keys go into the
# names of objects, so they take lower-case letters, digits and hyphens.
#
#   workers:
#     global: {runAs: nobody}
#     analytics: {team: analytics, replicas: 4}
workers: {}

workerDefaults:
  # The owner of the executor to serve. Without one it is a global executor.
  team: ""
  # An alias, a module path or a class name. By default the team's first.
  executor: ""
  # A Secret whose key `token` is a worker token. By default it has the
  # Deployment's name, and the chart's notes say how to make it.
  tokenSecret: ""
  replicas: 2
  concurrency: 16
  # Tasks run in this image, which is Plenum's by default.
  image: ""
  # For an Airflow executor: [plenum-airflow, executor].
  command: [plenum, worker]
  # The user that tasks run as, so that they cannot read the worker's token. The
  # worker is then root, with only the capabilities that this takes.
  runAs: ""
  # The worker's own user, without runAs.
  runAsUser: 10001
  readOnlyRootFilesystem: true
  # How long a stopping worker has to finish its tasks. What outlasts it is
  # killed, and fails as worker_lost.
  terminationGracePeriodSeconds: 3600
  maxUnavailable: 1
  resources:
    requests: {cpu: 500m, memory: 512Mi}
  env: []
  envFrom: []
  volumes: []
  volumeMounts: []
  podAnnotations: {}
  podLabels: {}
  serviceAccountName: ""
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}

service:
  type: ClusterIP
  port: 8480
  annotations: {}

ingress:
  # There is an Ingress if this is set.
  host: ""
  className: ""
  tlsSecretName: ""
  annotations: {}

monitoring:
  # A PodMonitor and a PrometheusRule, for the Prometheus Operator.
  enabled: false
  # A Secret whose key `token` is a metrics token. By default RELEASE-metrics.
  tokenSecret: ""
  interval: 30s
  # The labels by which your Prometheus selects the two.
  labels: {}
  # Where your copy of docs/alerts.md is, for the alerts' links.
  runbookURL: docs/alerts.md

dashboard:
  # A ConfigMap, for Grafana's sidecar.
  enabled: false
  labels:
    grafana_dashboard: "1"
