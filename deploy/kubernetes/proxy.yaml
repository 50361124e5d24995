# A StatefulSet for its names: the two proxies tell each other where fleets live.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: safegap-proxy
spec:
  # haproxy.cfg knows of two.
  replicas: 2
  serviceName: safegap-proxy
  podManagementPolicy: Parallel
  # The table lives only in the proxies' memory, so a rollout lets one settle before it takes the other.
  minReadySeconds: 20
  selector:
    matchLabels: {app.kubernetes.io/name: safegap-proxy}
  template:
    metadata:
      labels: {app.kubernetes.io/name: safegap-proxy}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8405"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 99
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: safegap-proxy}
      containers:
        - name: haproxy
          image: docker.io/library/haproxy:2.6
          env:
            - {name: SAFEGAP_PROXY_LISTEN, value: "0.0.0.0:50051"}
            - {name: SAFEGAP_PROXY_METRICS_LISTEN, value: "0.0.0.0:8405"}
            - name: NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            # Time for a server's pod to stop, move to another node with its volume, and load its state.
            - {name: SAFEGAP_PROXY_PATIENCE_S, value: "300"}
            - name: SAFEGAP_PROXY_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - {name: SAFEGAP_PROXY_PEER_LISTEN, value: "0.0.0.0:10000"}
            - {name: SAFEGAP_PROXY_PEER_0, value: "safegap-proxy-0.$(NAMESPACE).svc.cluster.local:10000"}
            - {name: SAFEGAP_PROXY_PEER_1, value: "safegap-proxy-1.$(NAMESPACE).svc.cluster.local:10000"}
            - {name: SAFEGAP_PROXY_WARM_UP_S, value: "15"}
            - {name: DOMAIN, value: "safegap-server.$(NAMESPACE).svc.cluster.local"}
            # A replica that does not exist has no name in DNS, and gets no fleets.
            - {name: SAFEGAP_REPLICA_0, value: "safegap-server-0.$(DOMAIN):50051"}
            - {name: SAFEGAP_REPLICA_1, value: "safegap-server-1.$(DOMAIN):50051"}
            - {name: SAFEGAP_REPLICA_2, value: "safegap-server-2.$(DOMAIN):50051"}
            - {name: SAFEGAP_REPLICA_3, value: "safegap-server-3.$(DOMAIN):50051"}
            - {name: SAFEGAP_REPLICA_4, value: "safegap-server-4.$(DOMAIN):50051"}
            - {name: SAFEGAP_REPLICA_5, value: "safegap-server-5.$(DOMAIN):50051"}
            - {name: SAFEGAP_REPLICA_6, value: "safegap-server-6.$(DOMAIN):50051"}
            - {name: SAFEGAP_REPLICA_7, value: "safegap-server-7.$(DOMAIN):50051"}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 8405}
            - {name: peers, containerPort: 10000}
          # Not ready while it warms up, when it would refuse new fleets.
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            initialDelaySeconds: 15
            periodSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /usr/local/etc/haproxy, readOnly: true}
      volumes:
        - name: config
          configMap: {name: safegap-proxy}
---
# What clients connect to: safegap:50051.
apiVersion: v1
kind: Service
metadata:
  name: safegap
spec:
  selector: {app.kubernetes.io/name: safegap-proxy}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc, appProtocol: grpc}
---
# The StatefulSet's own.
apiVersion: v1
kind: Service
metadata:
  name: safegap-proxy
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: safegap-proxy}
  ports:
    - {name: metrics, port: 8405, targetPort: metrics}
---
# HAProxy looks up its peer only at its start, so each proxy needs an address that outlives its pod.
apiVersion: v1
kind: Service
metadata:
  name: safegap-proxy-0
spec:
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: safegap-proxy
    statefulset.kubernetes.io/pod-name: safegap-proxy-0
  ports:
    - {name: peers, port: 10000, targetPort: peers}
---
apiVersion: v1
kind: Service
metadata:
  name: safegap-proxy-1
spec:
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: safegap-proxy
    statefulset.kubernetes.io/pod-name: safegap-proxy-1
  ports:
    - {name: peers, port: 10000, targetPort: peers}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: safegap-proxy
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: safegap-proxy}
---
# Whoever reaches the port for peers can send fleets to other replicas.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: safegap-proxy
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: safegap-proxy}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: peers}]
      from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: safegap-proxy}
    - ports: [{port: grpc}, {port: metrics}]
