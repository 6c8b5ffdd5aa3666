# As from: kubectl get clusterroles,roles,clusterrolebindings,rolebindings --all-namespaces -o yaml
apiVersion: v1
kind: List
items:
- apiVersion: rbac.authorization.k8s.io/v1
  kind: ClusterRole
  metadata: {name: cluster-admin}
  rules:
  - {apiGroups: ["*"], resources: ["*"], verbs: ["*"]}
  - {nonResourceURLs: ["*"], verbs: ["*"]}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: ClusterRole
  metadata: {name: job-runner}
  rules:
  - {apiGroups: [""], resources: [pods/log], verbs: [get]}
  - {apiGroups: [batch], resources: [jobs], verbs: [create, delete, get, list]}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: ClusterRole
  metadata: {name: volume-backup}
  rules:
  - {apiGroups: [""], resources: [persistentvolumeclaims, secrets], verbs: [get, list]}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: ClusterRole
  metadata: {name: pod-watcher}
  rules:
  - {apiGroups: [""], resources: [pods], verbs: [get, list, watch]}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: Role
  metadata: {name: debugger, namespace: kube-system}
  rules:
  - {apiGroups: [""], resources: [pods/exec], verbs: [create]}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: Role
  metadata: {name: debugger, namespace: shop}
  rules:
  - {apiGroups: [""], resources: [pods/log], verbs: [get]}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: ClusterRoleBinding
  metadata: {name: upgrader}
  roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: cluster-admin}
  subjects:
  - {kind: ServiceAccount, namespace: kube-system, name: upgrader}
  - {kind: Group, apiGroup: rbac.authorization.k8s.io, name: platform-team}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: ClusterRoleBinding
  metadata: {name: nightly-backup}
  roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: volume-backup}
  subjects:
  - {kind: ServiceAccount, namespace: backup, name: archiver}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: ClusterRoleBinding
  metadata: {name: metrics}
  roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: pod-watcher}
  subjects:
  - {kind: ServiceAccount, namespace: monitoring, name: scraper}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: RoleBinding
  metadata: {name: debug-dns, namespace: kube-system}
  roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: debugger}
  subjects:
  - {kind: ServiceAccount, namespace: ci, name: smoke-test}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: RoleBinding
  metadata: {name: start-builds, namespace: ci}
  roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: job-runner}
  subjects:
  - {kind: ServiceAccount, namespace: shop, name: release-bot}
  - {kind: ServiceAccount, namespace: docs, name: publisher}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: RoleBinding
  metadata: {name: run-migrations, namespace: shop}
  roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: job-runner}
  subjects:
  - {kind: ServiceAccount, namespace: shop, name: web}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: RoleBinding
  metadata: {name: read-logs, namespace: shop}
  roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: debugger}
  subjects:
  - {kind: ServiceAccount, namespace: helpdesk, name: viewer}
- apiVersion: rbac.authorization.k8s.io/v1
  kind: RoleBinding
  metadata: {name: restore-drill, namespace: backup}
  roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: job-runner}
  subjects:
  - {kind: ServiceAccount, namespace: staging, name: drill}
