# Google Compute Engine. Needs `pip install google-api-python-client cryptography`, credentials,
# and your project's id below. A project's default network opens SSH to the world: narrow its rule
# default-allow-ssh to your address. From the root of the checkout:
#   ray up cluster/gcp.yaml
cluster_name: distprob
max_workers: 8
idle_timeout_minutes: 5

provider:
  type: gcp
  region: us-west1
  availability_zone: us-west1-a
  project_id: PROJECT_ID

auth:
  ssh_user: ubuntu

# Results do not depend on the number of workers, provided all nodes have one CPU type.
available_node_types:
  head:
    resources: {CPU: 8}
    node_config: &machine
      machineType: c2d-standard-8
      disks:
        - boot: true
          autoDelete: true
          type: PERSISTENT
          initializeParams:
            diskSizeGb: 40
            sourceImage: projects/ubuntu-os-cloud/global/images/family/ubuntu-2404-lts-amd64
  worker:
    min_workers: 0
    max_workers: 8
    resources: {CPU: 8}
    node_config:
      <<: *machine
      scheduling:
        - preemptible: true
head_node_type: head

auth_mode: token

file_mounts:
  ~/distprob-src: .
rsync_exclude: ["**/.git", "**/.venv", "**/__pycache__", "**/.*_cache"]
rsync_filter: [.gitignore]
cluster_synced_files: [~/distprob-versions.txt]

setup_commands:
  - sudo apt-get update -qq && sudo apt-get -o DPkg::Lock::Timeout=300 install -qq -y python3-venv
  # A new machine takes minutes to join, so distprob waits longer than usual for workers.
  - grep -q DISTPROB_WAIT ~/.bashrc || echo 'export DISTPROB_WAIT=900' >> ~/.bashrc
head_setup_commands:
  - sh ~/distprob-src/cluster/install.sh google-api-python-client cryptography
worker_setup_commands:
  - sh ~/distprob-src/cluster/install.sh --worker

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; ray start --head --port=6379 --dashboard-host=127.0.0.1
    --autoscaling-config=~/ray_bootstrap_config.yaml --disable-usage-stats
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
