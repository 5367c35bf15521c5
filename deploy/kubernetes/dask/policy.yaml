# A Dask port runs any code that it is sent, so only mulacc's own pods may reach the scheduler and workers.
# This holds only where the cluster's network plugin enforces policies.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mulacc-dask
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: mulacc
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: [scheduler, worker]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: mulacc
