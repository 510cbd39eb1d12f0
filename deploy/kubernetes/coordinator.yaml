# Apply this first. docs/deploy.md shows how its access file becomes the workers' secret.
apiVersion: v1
kind: Service
metadata:
  name: sawmill-coordinator
spec:
  selector:
    app: sawmill-coordinator
  ports:
    - {name: grpc, port: 7764}
    - {name: http, port: 7765}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: sawmill-coordinator
spec:
  serviceName: sawmill-coordinator
  replicas: 1
  selector:
    matchLabels:
      app: sawmill-coordinator
  template:
    metadata:
      labels:
        app: sawmill-coordinator
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: coordinator
          image: sawmill:0.1.0
          args:
            - coordinator
            - --state=/state
            - --listen=0.0.0.0:7764
            - --advertise=sawmill-coordinator
            - --http=0.0.0.0:7765
            - --log-json
          ports:
            - {name: grpc, containerPort: 7764}
            - {name: http, containerPort: 7765}
          # The kubelet's own gRPC probes speak neither TLS nor tokens.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
            periodSeconds: 20
            failureThreshold: 6
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {cpu: "2", memory: 2Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true}
          volumeMounts:
            - {name: state, mountPath: /state}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 2Gi}
