#!/bin/bash
# Runs a command beside two SSH hosts, in namespaces with no way out: sealed.sh PYTHON COMMAND...
#
# The command and each host have their own network, process table, /tmp and home, so `ray stop`
# sees only its own node. All of it vanishes when the command ends. Needs root.
set -euo pipefail
self=$(realpath "$0")

private_tmp() {  # An empty /tmp, except for the checkout and the Python if they live there.
    interpreter=$(realpath "$PYTHON")
    mkdir -p /run/outer-tmp
    mount --rbind /tmp /run/outer-tmp
    mount -t tmpfs tmpfs /tmp
    for path in "$self" "$PYTHON" "$interpreter"; do
        case $path in /tmp/*)
            top=$(echo "$path" | cut -d/ -f3)
            [ -e "/tmp/$top" ] || { mkdir "/tmp/$top"; mount --rbind "/run/outer-tmp/$top" "/tmp/$top"; }
        esac
    done
    mkdir -p /tmp/home
    touch /tmp/home/.bashrc
}

case $1 in
--node)
    hostname "$2"
    private_tmp
    mount -t tmpfs tmpfs /dev/shm
    # There is no package index here. This environment sees the tests' packages, so that pip
    # finds the dependencies present and only has to build and install the checkout.
    "$PYTHON" -m venv --without-pip /tmp/home/distprob-env
    packages=$("$PYTHON" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    echo "$packages" > "$(echo /tmp/home/distprob-env/lib/python*/site-packages)/tests.pth"
    sed "1s|.*|#!/tmp/home/distprob-env/bin/python|" "$(dirname "$PYTHON")/ray" > /tmp/home/distprob-env/bin/ray
    chmod +x /tmp/home/distprob-env/bin/ray
    touch "/run/sealed/$2.waiting"
    until ip link show eth0 > /dev/null 2>&1; do sleep 0.1; done
    ip link set lo up
    ip address add "$3/24" dev eth0
    ip link set eth0 up
    /usr/sbin/sshd -f /run/sealed/sshd_config
    touch "/run/sealed/$2.up"
    while true; do sleep 3600 & wait; done  # process 1 must reap orphans
    ;;
--inside)
    shift
    mount -t tmpfs tmpfs /run
    mkdir /run/sealed /run/sshd
    private_tmp
    cd /run/sealed
    ssh-keygen -q -N '' -t ed25519 -f host_key
    ssh-keygen -q -N '' -t ed25519 -f key
    sed 's|^root:.*|root:*:0:0:root:/tmp/home:/bin/bash|' /etc/passwd > passwd
    printf '127.0.0.1 localhost\n192.0.2.1 %s\n192.0.2.10 head\n192.0.2.11 worker\n' "$(hostname)" > hosts
    touch profile resolv.conf
    for file in passwd hosts profile resolv.conf; do
        [ ! -e "/etc/$file" ] || mount --bind "$file" "/etc/$file"
    done
    # Results are the same on one CPU type, so the hosts choose their BLAS kernels as we do.
    blas=$(env | grep '^OPENBLAS_' | tr '\n' ' ' || true)
    cat > sshd_config <<CONFIG
HostKey /run/sealed/host_key
AuthorizedKeysFile /run/sealed/key.pub
PasswordAuthentication no
StrictModes no
PidFile none
SetEnv $blas RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9 PIP_NO_INDEX=1 PIP_NO_BUILD_ISOLATION=0 PIP_DISABLE_PIP_VERSION_CHECK=1
CONFIG
    ip link set lo up
    ip link add switch type bridge
    ip address add 192.0.2.1/24 dev switch
    ip link set switch up
    for node in head:192.0.2.10 worker:192.0.2.11; do
        name=${node%:*}
        unshare --net --pid --mount --uts --fork --mount-proc bash "$self" --node "$name" "${node#*:}" &
        timeout 60 sh -c "until [ -e $name.waiting ]; do sleep 0.1; done"
        ip link add "$name" type veth peer name eth0 netns $!
        ip link set "$name" master switch up
        timeout 60 sh -c "until [ -e $name.up ]; do sleep 0.1; done"
    done
    cd "$(dirname "$self")/../.."
    HOME=/tmp/home TMPDIR=/tmp DISTPROB_SEALED=1 PATH="$(dirname "$PYTHON"):$PATH" \
        RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9 "$@"
    ;;
*)
    [ "$(id -u)" = 0 ] || { echo "The cluster test makes namespaces: run it as root." >&2; exit 2; }
    for tool in /usr/sbin/sshd ssh rsync ip unshare; do
        command -v $tool > /dev/null ||
            { echo "$tool is missing: apt-get install openssh-server rsync iproute2" >&2; exit 2; }
    done
    PYTHON=$(realpath --no-symlinks "$1")
    export PYTHON
    shift
    exec unshare --net --pid --mount --fork --mount-proc --kill-child bash "$self" --inside "$@"
    ;;
esac
