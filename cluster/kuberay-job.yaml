# A job for KubeRay 1.6 or later. Build and push the image of cluster/Dockerfile, put its name in
# place of IMAGE, and create a volume claim distprob-data for inputs and results. Then:
#   kubectl apply -f cluster/kuberay-job.yaml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: distprob
spec:
  entrypoint: distprob study --trials 10000 --seed 1 --address auto --workers 16 --out /data/study
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    headGroupSpec:
      serviceType: ClusterIP  # the dashboard is reachable only from inside Kubernetes
      rayStartParams:
        num-cpus: "0"
        disable-usage-stats: "true"
      template:
        spec:
          securityContext:
            fsGroup: 100  # the group of the image's user, so that it can write to the volume
          containers:
            - name: ray-head
              image: IMAGE
              env:
                - {name: DISTPROB_WAIT, value: "900"}
              resources:
                requests: {cpu: "2", memory: 8Gi}
                limits: {cpu: "2", memory: 8Gi}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              persistentVolumeClaim: {claimName: distprob-data}
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0
        maxReplicas: 8
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: ray-worker
                image: IMAGE
                resources:
                  requests: {cpu: "4", memory: 6Gi}
                  limits: {cpu: "4", memory: 6Gi}
