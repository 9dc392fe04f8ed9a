#!/bin/bash
# Builds a throwaway Unix host in memory, then runs a root shell in it that reads stdin. It all ends with that input.
# Run it as the first process of new mount and PID namespaces. Of this machine it shares only the programs, read-only.
set -euo pipefail
(($$ == 1)) || { echo "This must run in namespaces of its own." >&2; exit 1; }
export PATH=/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C
umask 022

# A mount shows outside unless the one below it is private. In a chroot, / may be no mount point, and then cannot
# be made private. /proc always is one, so the host is built on top of it.
root=/proc
mount -n --make-private $root
mount -n -t tmpfs -o mode=755 host $root
cd $root
mkdir -p dev home proc root run/sshd var/{log,mail,spool/cron/crontabs,empty/sshd}
mkdir -m 1777 tmp

for folder in /usr /bin /sbin /lib*; do
  if [[ -L $folder ]]; then
    cp -P "$folder" .
  else
    mkdir ".$folder"
    mount -n --bind "$folder" "$root$folder"
    mount -n --make-private "$root$folder"
    mount -n -o remount,bind,ro "$root$folder"
  fi
done
mount -n -t tmpfs -o mode=755 local $root/usr/local
mkdir usr/local/sbin
for device in null zero random urandom; do
  touch dev/$device
  mount -n --bind /dev/$device $root/dev/$device
done
mount -n -t proc proc $root/proc

# This machine's people, and its rules for logins and sudo, are left out.
cp -a /etc .
rm -rf etc/{passwd,group,shadow,gshadow,subuid,subgid,nsswitch.conf,hosts,ssh,sudoers,sudoers.d,pam.d/sshd,pam.d/sudo}
mkdir -p etc/ssh/sshd_config.d etc/sudoers.d
printf '%s\n' 'root:x:0:0::/root:/bin/bash' 'sshd:x:100:65534::/run/sshd:/bin/false' >etc/passwd
printf '%s\n' root:x:0: mail:x:8: staff:x:50: users:x:100: nogroup:x:65534: >etc/group
install -m 600 /dev/null etc/shadow
printf '%s:*:19000::::::\n' root sshd >etc/shadow
printf '%s: files\n' passwd group shadow hosts sudoers >etc/nsswitch.conf
echo "127.0.0.1 localhost $HOSTNAME" >etc/hosts
echo '@includedir /etc/sudoers.d' >etc/sudoers
printf '%s required pam_unix.so\n' auth account session | tee etc/pam.d/sshd >etc/pam.d/sudo

exec chroot . /bin/bash
