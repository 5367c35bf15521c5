apiVersion: apps/v1
kind: Deployment
metadata:
  name: mulacc-scheduler
spec:
  replicas: 1
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: mulacc
      app.kubernetes.io/component: scheduler
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: scheduler
          image: mulacc:0.2.0-dask
          command: [dask, scheduler, --port, "8786",
            --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {cpu: "1", memory: 2Gi}
          readinessProbe:
            tcpSocket: {port: 8786}
          livenessProbe:
            tcpSocket: {port: 8786}
            initialDelaySeconds: 60
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 8Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: mulacc-scheduler
spec:
  type: ClusterIP  # never a NodePort or a LoadBalancer: see policy.yaml
  selector:
    app.kubernetes.io/name: mulacc
    app.kubernetes.io/component: scheduler
  ports:
    - {name: dask, port: 8786}
