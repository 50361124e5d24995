# Each replica keeps its name, by which the proxies know it, and its volume, which holds its fleets.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: safegap-server
spec:
  serviceName: safegap-server
  podManagementPolicy: Parallel
  # A rollout leaves the proxies time to find one replica before it takes the next.
  minReadySeconds: 40
  # The fleets of a replica that is scaled away go on elsewhere. If it came back with its volume, it
  # would hold stale copies, under configs that may since have been changed.
  persistentVolumeClaimRetentionPolicy: {whenScaled: Delete, whenDeleted: Retain}
  selector:
    matchLabels: {app.kubernetes.io/name: safegap-server}
  template:
    metadata:
      labels: {app.kubernetes.io/name: safegap-server}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      # Kubernetes would add variables that start with SAFEGAP_, as the server's own do.
      enableServiceLinks: false
      # Time for the last checkpoint.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: safegap-server}
      containers:
        - name: server
          image: safegap
          env:
            - {name: SAFEGAP_LOG_FORMAT, value: json}
            - {name: SAFEGAP_THREADS, value: "2"}
            - {name: SAFEGAP_JOURNAL, value: "true"}
            - {name: SAFEGAP_JOURNAL_BYTES, value: "268435456"}
            # These keep it within its memory limit: it refuses a request rather than being killed.
            - {name: SAFEGAP_MAX_VEHICLES, value: "500000"}
            - {name: SAFEGAP_MAX_STATE_BYTES, value: "536870912"}
            - {name: SAFEGAP_MAX_BUFFER_BYTES, value: "268435456"}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          startupProbe:
            grpc: {port: 50051}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            grpc: {port: 50051}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            grpc: {port: 50051}
            timeoutSeconds: 5
            failureThreshold: 6
          # No limit on CPU: being throttled would hold up ticks.
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/safegap}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        # Old and new checkpoints and journals side by side, with as much again to spare.
        resources: {requests: {storage: 4Gi}}
---
# Gives each replica its name in DNS. Clients use the service "safegap".
apiVersion: v1
kind: Service
metadata:
  name: safegap-server
spec:
  clusterIP: None
  # The proxies check health themselves, and need not wait for DNS caches once a replica is ready.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: safegap-server}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: metrics, port: 9464, targetPort: metrics}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: safegap-server
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: safegap-server}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: safegap-server
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: StatefulSet, name: safegap-server}
  minReplicas: 3
  # As many as proxy.yaml lists.
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
  behavior:
    # A new replica takes only new fleets, so it is slow to relieve the others.
    scaleUp:
      stabilizationWindowSeconds: 120
      policies: [{type: Pods, value: 1, periodSeconds: 120}]
    # Removing a replica stalls its fleets and discards their state, so that is left to an operator.
    scaleDown: {selectPolicy: Disabled}
---
# A call that went round the proxy could start a second copy of a fleet.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: safegap-server
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: safegap-server}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: grpc}]
      from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: safegap-proxy}
    - ports: [{port: metrics}]
