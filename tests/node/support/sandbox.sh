#!/usr/bin/env bash
# The first process of the sandbox's namespaces. It makes their mounts, and then waits for its input to close.
# Arguments: the one folder that stays writable, and then each cgroup hierarchy as NAME:TYPE:OPTIONS.
set -euo pipefail
[[ $$ == 1 ]] || { echo "error: only sandbox.py may start this, in new namespaces" >&2; exit 2; }
folder=$1
shift

mount --bind "$folder" "$folder"
for path in /run /var/lib /var/log; do
  mkdir -p "$folder/root$path"
  mount --no-mtab --bind "$folder/root$path" "$path"
done
mount --bind "$folder/resolv.conf" /etc/resolv.conf

# Of the kernel's settings, only those under net/ belong to a namespace of ours.
mount --bind /proc/sys /proc/sys
mount --bind /proc/sys/net /proc/sys/net
mount -o remount,bind,ro /proc/sys

# Mounted anew, each hierarchy has the sandbox's cgroup as its root.
mount -t sysfs -o ro,nosuid,nodev,noexec sysfs /sys
mount -t tmpfs tmpfs /sys/fs/cgroup
for hierarchy in "$@"; do
  IFS=: read -r name type options <<<"$hierarchy"
  mkdir "/sys/fs/cgroup/$name"
  mount -t "$type" -o "$options" "$type" "/sys/fs/cgroup/$name"
done

mount -o remount,bind,ro /
mount --make-rshared /
ip link set lo up
echo ready
read -r _ || true
