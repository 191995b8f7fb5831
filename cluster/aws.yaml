# Amazon EC2. Needs `pip install boto3` and credentials. Fill in two values below.
#
# IMAGE_ID is Ubuntu's image in your region. The head's default role cannot look it up, so you do:
#   aws ssm get-parameter --region us-west-2 --query Parameter.Value --output text --name \
#     /aws/service/canonical/ubuntu/server/24.04/stable/current/amd64/hvm/ebs-gp3/ami-id
# SECURITY_GROUP_ID is a group that allows all traffic from itself, and port 22 from your address
# alone. Without one, Ray makes a group that opens SSH to the world.
#
# Then, from the root of the checkout:
#   ray up cluster/aws.yaml
cluster_name: distprob
max_workers: 8
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

# Results do not depend on the number of workers, provided all nodes have one CPU type.
available_node_types:
  head:
    resources: {}
    node_config: &machine
      InstanceType: c6a.2xlarge
      ImageId: IMAGE_ID
      SecurityGroupIds: [SECURITY_GROUP_ID]
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 40}
  worker:
    min_workers: 0
    max_workers: 8
    resources: {}
    node_config:
      <<: *machine
      InstanceMarketOptions: {MarketType: spot}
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
  - sh ~/distprob-src/cluster/install.sh boto3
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
