# Once the job `central` is complete, this pod holds its volume so that the run can be copied:
#   kubectl apply --namespace cochannel --filename fetch/
#   kubectl wait --namespace cochannel --for=condition=Ready --timeout=10m pod/fetch
#   kubectl cp cochannel/fetch:/runs runs
---
apiVersion: v1
kind: Pod
metadata:
  name: fetch
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: fetch
spec:
  automountServiceAccountToken: false
  enableServiceLinks: false
  securityContext:
    runAsNonRoot: true
    runAsUser: 10001
    runAsGroup: 10001
    fsGroup: 10001
    seccompProfile:
      type: RuntimeDefault
  containers:
  - name: fetch
    image: cochannel-cell
    imagePullPolicy: IfNotPresent
    command:
    - sleep
    - '3600'
    securityContext:
      allowPrivilegeEscalation: false
      readOnlyRootFilesystem: true
      capabilities:
        drop:
        - ALL
    volumeMounts:
    - name: runs
      mountPath: /runs
  volumes:
  - name: runs
    persistentVolumeClaim:
      claimName: runs
  restartPolicy: Never
