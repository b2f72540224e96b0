# A StatefulSet, because a pod's name is part of its worker's transactional id.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: ordstream-worker
spec:
  serviceName: ordstream-worker
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: ordstream-worker}
  template:
    metadata:
      labels: {app: ordstream-worker}
    spec:
      # A Service named ordstream-kafka, say, would otherwise set ORDSTREAM_KAFKA_* variables.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: ordstream
          imagePullPolicy: IfNotPresent
          args: [worker, --config, /etc/ordstream/pipeline.toml, --metrics, --host, 0.0.0.0]
          envFrom:
            - secretRef: {name: ordstream}
          ports:
            - {name: http, containerPort: 8765}
          # Leaves time to compile the kernels, on a CPU that the image was not built on.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 15
            timeoutSeconds: 5
            failureThreshold: 4
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/ordstream, readOnly: true}
            - {name: state, mountPath: /var/lib/ordstream}
      volumes:
        - name: config
          configMap: {name: ordstream}
        # The state is in Kafka. A persistent volume would only shorten a recovery.
        - name: state
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: ordstream-worker
spec:
  clusterIP: None
  # The metrics of a worker that is not ready are those that matter most.
  publishNotReadyAddresses: true
  selector: {app: ordstream-worker}
  ports:
    - {name: http, port: 8765, targetPort: http}
