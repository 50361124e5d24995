apiVersion: apps/v1
kind: Deployment
metadata:
  name: safegap-proxy
spec:
  replicas: 2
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
          # Not ready before it has found the replicas, or it would send fleets to the wrong ones.
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            initialDelaySeconds: 5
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
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: safegap-proxy
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: safegap-proxy}
