apiVersion: apps/v1
kind: Deployment
metadata:
  name: ordstream-dashboard
spec:
  replicas: 1
  selector:
    matchLabels: {app: ordstream-dashboard}
  template:
    metadata:
      labels: {app: ordstream-dashboard}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: dashboard
          image: ordstream
          imagePullPolicy: IfNotPresent
          args: [dashboard, --config, /etc/ordstream/pipeline.toml, --host, 0.0.0.0]
          envFrom:
            - secretRef: {name: ordstream}
          ports:
            - {name: http, containerPort: 8765}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            initialDelaySeconds: 30
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/ordstream, readOnly: true}
      volumes:
        - name: config
          configMap: {name: ordstream}
---
apiVersion: v1
kind: Service
metadata:
  name: ordstream-dashboard
spec:
  # The page stays within reach while the brokers are gone.
  publishNotReadyAddresses: true
  selector: {app: ordstream-dashboard}
  ports:
    - {name: http, port: 8765, targetPort: http}
