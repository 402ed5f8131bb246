# API replicas and workers on a PostgreSQL of your own. docs/containers.md makes the three secrets.
apiVersion: v1
kind: ConfigMap
metadata:
  name: nesots
data:
  NESOTS_LOG_FORMAT: json
  NESOTS_METRICS: 0.0.0.0:9090
  NESOTS_PROBE: 0.0.0.0:50052
  NESOTS_MAX_STORE_BYTES: 100GiB  # For a database disk of 210 GiB; see docs/operations.md.
---
apiVersion: v1
kind: Service
metadata:
  name: nesots
spec:
  selector: {app: nesots, role: api}
  ports:
    - {name: grpc, port: 50051}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: nesots-api
spec:
  replicas: 2
  selector:
    matchLabels: {app: nesots, role: api}
  template:
    metadata:
      labels: {app: nesots, role: api}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9090"}
    spec:
      terminationGracePeriodSeconds: 30  # Open transfers have 20 s to end.
      automountServiceAccountToken: false
      enableServiceLinks: false  # They would add NESOTS_* variables.
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: server
          image: nesots:2.0.0
          envFrom:
            - configMapRef: {name: nesots}
            - secretRef: {name: nesots-store}
          env:
            - {name: NESOTS_ROLE, value: api}
            - {name: NESOTS_LINGER, value: "10"}  # Until no proxy sends it calls any more.
            - {name: NESOTS_TLS_CERT, value: /etc/nesots/tls/tls.crt}
            - {name: NESOTS_TLS_KEY, value: /etc/nesots/tls/tls.key}
            - {name: NESOTS_TOKENS, value: /etc/nesots/tokens/tokens.txt}
          readinessProbe:
            grpc: {port: 50052}
            periodSeconds: 5
          livenessProbe:
            grpc: {port: 50052, service: liveness}
            initialDelaySeconds: 10
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /etc/nesots/tls, readOnly: true}
            - {name: tokens, mountPath: /etc/nesots/tokens, readOnly: true}
      volumes:
        - {name: tls, secret: {secretName: nesots-tls, defaultMode: 0440}}
        - {name: tokens, secret: {secretName: nesots-tokens, defaultMode: 0440}}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: nesots-worker
spec:
  replicas: 4
  selector:
    matchLabels: {app: nesots, role: worker}
  template:
    metadata:
      labels: {app: nesots, role: worker}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9090"}
    spec:
      terminationGracePeriodSeconds: 30  # A drain of 20 s, and time to hand jobs back.
      automountServiceAccountToken: false
      enableServiceLinks: false  # They would add NESOTS_* variables.
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: server
          image: nesots:2.0.0
          envFrom:
            - configMapRef: {name: nesots}
            - secretRef: {name: nesots-store}
          env:
            - {name: NESOTS_ROLE, value: worker}
          readinessProbe:
            grpc: {port: 50052}
            periodSeconds: 5
          livenessProbe:
            grpc: {port: 50052, service: liveness}
            initialDelaySeconds: 10
            timeoutSeconds: 5
          resources:
            requests: {cpu: "4", memory: 16Gi}
            limits: {cpu: "4", memory: 16Gi}  # The threads and memory of jobs follow these.
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
