# kubectl create secret generic mulacc --from-literal=api-key="$(openssl rand -hex 32)"
# kubectl apply -f deploy/kubernetes
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: mulacc-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 100Gi
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: mulacc
spec:
  # One process owns a data directory, so the old pod must end before the new one starts.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: mulacc
      app.kubernetes.io/component: service
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      # Else the Service below would set MULACC_PORT to tcp://ADDRESS:8000.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: mulacc
          image: mulacc:0.2.0
          env:
            - name: MULACC_API_KEY
              valueFrom:
                secretKeyRef: {name: mulacc, key: api-key}
            - {name: MULACC_MAX_DISK_BYTES, value: 96GiB}  # buffers and journals; the rest is for uploads of text
          ports:
            - {name: http, containerPort: 8000}
          # A start after a crash first rolls journals back, which can take minutes.
          startupProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            failureThreshold: 120
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {cpu: "2", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: mulacc-data}
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: mulacc
spec:
  selector:
    app.kubernetes.io/name: mulacc
    app.kubernetes.io/component: service
  ports:
    - {name: http, port: 8000, targetPort: http}
