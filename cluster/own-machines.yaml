# Machines that you can reach by SSH. Each needs rsync, sshd on port 22, and Python 3.11 with venv,
# in the same patch version on all.
# Fill in the four values below. Then, from the root of the checkout:
#   ray up cluster/own-machines.yaml
cluster_name: distprob

provider:
  type: local
  head_ip: HEAD_IP
  worker_ips: [WORKER_IP]

auth:
  ssh_user: SSH_USER
  # The head gets a copy of this key, to start the workers. Make one for this purpose.
  ssh_private_key: SSH_KEY_FILE

auth_mode: token

file_mounts:
  ~/distprob-src: .
rsync_exclude: ["**/.git", "**/.venv", "**/__pycache__", "**/.*_cache"]
rsync_filter: [.gitignore]
cluster_synced_files: [~/distprob-versions.txt]

setup_commands: []
head_setup_commands:
  - sh ~/distprob-src/cluster/install.sh
worker_setup_commands:
  - sh ~/distprob-src/cluster/install.sh --worker

# `ray stop` ends every Ray process on the machine, other clusters' too.
# Each node uses the address that SSH reached it on. This provider needs autoscaler v1.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_enable_autoscaler_v2=0 ray start --head --port=6379 --dashboard-host=127.0.0.1
    --node-ip-address="$(echo $SSH_CONNECTION | cut -d' ' -f3)"
    --autoscaling-config=~/ray_bootstrap_config.yaml --disable-usage-stats
worker_start_ray_commands:
  - ray stop
  - >-
    ray start --address=$RAY_HEAD_IP:6379
    --node-ip-address="$(echo $SSH_CONNECTION | cut -d' ' -f3)"
