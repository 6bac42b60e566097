# Two teams with workers of their own, and a global executor that both may use.
image: plenum:local # Name the image that you pushed.
existingSecret: plenum

tls:
  secretName: plenum-tls
  caSecretName: plenum-tls

config: |
  [core]
  executor = shared:LocalExecutor;team_a=LocalExecutor;team_b=LocalExecutor

catalog: |
  teams:
    - {name: team_a, weight: 2}
    - {name: team_b}

workers:
  global: {executor: shared, replicas: 1}
  team-a: {team: team_a, concurrency: 8, terminationGracePeriodSeconds: 14400}
  team-b: {team: team_b, replicas: 1}

ingress:
  host: plenum.example.com
  tlsSecretName: plenum-ingress-tls

monitoring:
  enabled: true

dashboard:
  enabled: true
