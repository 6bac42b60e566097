# With example-values.yaml, this takes every branch of the chart's templates.
imagePullSecrets: [{name: registry}]
nats: {callout: false}

server: &pod
  maxUnavailable: 34%
  env: [{name: TZ, value: UTC}]
  envFrom: [{secretRef: {name: team-settings}}]
  volumes: [{name: variables, secret: {secretName: variables}}]
  volumeMounts: [{name: variables, mountPath: /etc/variables}]
  podAnnotations: {note: "1"}
  podLabels: {tier: data, app.kubernetes.io/component: mine}
  serviceAccountName: own
  priorityClassName: high
  nodeSelector: {pool: data}
  tolerations: [{key: data, operator: Exists}]
  affinity:
    nodeAffinity:
      requiredDuringSchedulingIgnoredDuringExecution:
        nodeSelectorTerms: [{matchExpressions: [{key: spot, operator: DoesNotExist}]}]

workers:
  global: {runAs: nobody}
  airflow:
    <<: *pod
    team: team_b
    replicas: 0
    image: airflow:local
    command: [plenum-airflow, executor]
    tokenSecret: own-token
    runAsUser: 50000
    readOnlyRootFilesystem: false

service: {type: LoadBalancer, port: 443, annotations: {note: "1"}}
ingress: {className: edge, annotations: {note: "1"}}
monitoring: {labels: {release: monitoring}, tokenSecret: own-metrics}
