# Made by `cochannel deploy`. From this folder:
#   kubectl create namespace cochannel
#   kubectl apply --namespace cochannel --filename .
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: cochannel
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: cochannel
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: cochannel
  policyTypes:
  - Ingress
  ingress:
  - from:
    - podSelector:
        matchLabels:
          app.kubernetes.io/name: cochannel
    ports:
    - port: 1883
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: runs
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: runs
spec:
  accessModes:
  - ReadWriteOnce
  resources:
    requests:
      storage: 1Gi
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: broker
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: broker
data:
  mosquitto.conf: |
    # Made by cochannel. From this folder: mosquitto -c mosquitto.conf

    persistence false

    # With Nagle's algorithm, a message can wait 40 ms behind the one before it.
    set_tcp_nodelay true

    # Past this limit Mosquitto drops the messages for a client that is behind. The default is 1000.
    max_queued_messages 1000000

    # A message may have 8 MiB. From Mosquitto 2.1 the default is 2 MB.
    max_packet_size 16777216

    listener 1883
    # Anyone who can connect may publish anything.
    allow_anonymous true
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: broker
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: broker
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: cochannel
      app.kubernetes.io/component: broker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cochannel
        app.kubernetes.io/component: broker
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
      - name: broker
        image: eclipse-mosquitto:2
        imagePullPolicy: IfNotPresent
        args:
        - mosquitto
        - -c
        - /etc/cochannel/mosquitto.conf
        workingDir: /etc/cochannel
        volumeMounts:
        - name: files
          mountPath: /etc/cochannel
          readOnly: true
        ports:
        - containerPort: 1883
        readinessProbe:
          tcpSocket:
            port: 1883
        env:
        - name: MOSQUITTO_UNSAFE_ALLOW_SYMLINKS
          value: '1'
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities:
            drop:
            - ALL
      volumes:
      - name: files
        projected:
          defaultMode: 288
          sources:
          - configMap:
              name: broker
---
apiVersion: v1
kind: Service
metadata:
  name: broker
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: broker
spec:
  selector:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: broker
  ports:
  - name: mqtt
    port: 1883
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: central
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: central
data:
  central.toml: |
    format = 1
    broker = "mqtt://broker:1883"
    run = "deploy"
    name = "random:cells=12,range=0.5,seed=0"
    range = 0.5

    [[cell]]
    id = "0"
    position = [0.8444218515250481, 0.7579544029403025]

    [[cell]]
    id = "1"
    position = [0.420571580830845, 0.25891675029296335]

    [[cell]]
    id = "2"
    position = [0.5112747213686085, 0.4049341374504143]

    [[cell]]
    id = "3"
    position = [0.7837985890347726, 0.30331272607892745]

    [[cell]]
    id = "4"
    position = [0.4765969541523558, 0.5833820394550312]

    [[cell]]
    id = "5"
    position = [0.9081128851953352, 0.5046868558173903]

    [[cell]]
    id = "6"
    position = [0.28183784439970383, 0.7558042041572239]

    [[cell]]
    id = "7"
    position = [0.6183689966753316, 0.25050634136244054]

    [[cell]]
    id = "8"
    position = [0.9097462559682401, 0.9827854760376531]

    [[cell]]
    id = "9"
    position = [0.8102172359965896, 0.9021659504395827]

    [[cell]]
    id = "10"
    position = [0.3101475693193326, 0.7298317482601286]

    [[cell]]
    id = "11"
    position = [0.8988382879679935, 0.6839839319154413]
---
apiVersion: batch/v1
kind: Job
metadata:
  name: central
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: central
spec:
  backoffLimit: 2
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cochannel
        app.kubernetes.io/component: central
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
      - name: central
        image: cochannel-central
        imagePullPolicy: IfNotPresent
        args:
        - central
        - --config
        - /etc/cochannel/central.toml
        - --runs
        - /runs
        workingDir: /etc/cochannel
        volumeMounts:
        - name: files
          mountPath: /etc/cochannel
          readOnly: true
        - name: runs
          mountPath: /runs
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities:
            drop:
            - ALL
      volumes:
      - name: files
        projected:
          defaultMode: 288
          sources:
          - configMap:
              name: central
      - name: runs
        persistentVolumeClaim:
          claimName: runs
      terminationGracePeriodSeconds: 30
      restartPolicy: Never
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: cells-1
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: cells-1
data:
  cells-1.toml: |
    format = 1
    broker = "mqtt://broker:1883"
    run = "deploy"
    protocol = "drh"
    seed = 0
    t_max = "2s"
    t_sense = "0.1s"
    round = 0.5
    time_limit = "10s"
    air_header = 8
    set = {"heal" = true, "forget" = 80.0, "patience" = 12.0, "calm" = 8.0, "waves" = 8}
    sense_miss = "0"
    range = 0.5

    [[cell]]
    id = "1"
    position = [0.420571580830845, 0.25891675029296335]

    [[cell]]
    id = "2"
    position = [0.5112747213686085, 0.4049341374504143]

    [[cell]]
    id = "3"
    position = [0.7837985890347726, 0.30331272607892745]

    [[cell]]
    id = "7"
    position = [0.6183689966753316, 0.25050634136244054]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cells-1
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: cells-1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: cochannel
      app.kubernetes.io/component: cells-1
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cochannel
        app.kubernetes.io/component: cells-1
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
      - name: cell
        image: cochannel-cell
        imagePullPolicy: IfNotPresent
        args:
        - agent
        - --config
        - /etc/cochannel/cells-1.toml
        workingDir: /etc/cochannel
        volumeMounts:
        - name: files
          mountPath: /etc/cochannel
          readOnly: true
        readinessProbe:
          exec:
            command:
            - grep
            - -q
            - connected
            - /dev/shm/cochannel-health
        livenessProbe:
          exec:
            command:
            - sh
            - -c
            - '[ $(($(date +%s) - $(stat -c %Y /dev/shm/cochannel-health))) -lt 20 ]'
          initialDelaySeconds: 30
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities:
            drop:
            - ALL
      volumes:
      - name: files
        projected:
          defaultMode: 288
          sources:
          - configMap:
              name: cells-1
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: cells-2
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: cells-2
data:
  cells-2.toml: |
    format = 1
    broker = "mqtt://broker:1883"
    run = "deploy"
    protocol = "drh"
    seed = 0
    t_max = "2s"
    t_sense = "0.1s"
    round = 0.5
    time_limit = "10s"
    air_header = 8
    set = {"heal" = true, "forget" = 80.0, "patience" = 12.0, "calm" = 8.0, "waves" = 8}
    sense_miss = "0"
    range = 0.5

    [[cell]]
    id = "4"
    position = [0.4765969541523558, 0.5833820394550312]

    [[cell]]
    id = "6"
    position = [0.28183784439970383, 0.7558042041572239]

    [[cell]]
    id = "9"
    position = [0.8102172359965896, 0.9021659504395827]

    [[cell]]
    id = "10"
    position = [0.3101475693193326, 0.7298317482601286]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cells-2
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: cells-2
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: cochannel
      app.kubernetes.io/component: cells-2
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cochannel
        app.kubernetes.io/component: cells-2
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
      - name: cell
        image: cochannel-cell
        imagePullPolicy: IfNotPresent
        args:
        - agent
        - --config
        - /etc/cochannel/cells-2.toml
        workingDir: /etc/cochannel
        volumeMounts:
        - name: files
          mountPath: /etc/cochannel
          readOnly: true
        readinessProbe:
          exec:
            command:
            - grep
            - -q
            - connected
            - /dev/shm/cochannel-health
        livenessProbe:
          exec:
            command:
            - sh
            - -c
            - '[ $(($(date +%s) - $(stat -c %Y /dev/shm/cochannel-health))) -lt 20 ]'
          initialDelaySeconds: 30
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities:
            drop:
            - ALL
      volumes:
      - name: files
        projected:
          defaultMode: 288
          sources:
          - configMap:
              name: cells-2
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: cells-3
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: cells-3
data:
  cells-3.toml: |
    format = 1
    broker = "mqtt://broker:1883"
    run = "deploy"
    protocol = "drh"
    seed = 0
    t_max = "2s"
    t_sense = "0.1s"
    round = 0.5
    time_limit = "10s"
    air_header = 8
    set = {"heal" = true, "forget" = 80.0, "patience" = 12.0, "calm" = 8.0, "waves" = 8}
    sense_miss = "0"
    range = 0.5

    [[cell]]
    id = "0"
    position = [0.8444218515250481, 0.7579544029403025]

    [[cell]]
    id = "5"
    position = [0.9081128851953352, 0.5046868558173903]

    [[cell]]
    id = "8"
    position = [0.9097462559682401, 0.9827854760376531]

    [[cell]]
    id = "11"
    position = [0.8988382879679935, 0.6839839319154413]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cells-3
  labels:
    app.kubernetes.io/name: cochannel
    app.kubernetes.io/component: cells-3
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: cochannel
      app.kubernetes.io/component: cells-3
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cochannel
        app.kubernetes.io/component: cells-3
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
      - name: cell
        image: cochannel-cell
        imagePullPolicy: IfNotPresent
        args:
        - agent
        - --config
        - /etc/cochannel/cells-3.toml
        workingDir: /etc/cochannel
        volumeMounts:
        - name: files
          mountPath: /etc/cochannel
          readOnly: true
        readinessProbe:
          exec:
            command:
            - grep
            - -q
            - connected
            - /dev/shm/cochannel-health
        livenessProbe:
          exec:
            command:
            - sh
            - -c
            - '[ $(($(date +%s) - $(stat -c %Y /dev/shm/cochannel-health))) -lt 20 ]'
          initialDelaySeconds: 30
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities:
            drop:
            - ALL
      volumes:
      - name: files
        projected:
          defaultMode: 288
          sources:
          - configMap:
              name: cells-3
