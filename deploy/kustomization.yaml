# Replicas of the server behind HAProxy, for Kubernetes 1.27 or later: kubectl apply -k deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/proxy.yaml
  - kubernetes/server.yaml
configMapGenerator:
  - name: safegap-proxy
    files: [haproxy/haproxy.cfg]
images:
  # Set newName to where you pushed the image.
  - name: safegap
    newName: safegap
    newTag: 0.1.0
