#!/usr/bin/env bash
# Unpacks QEMU, a kernel, hostapd and iw from Debian's packages into the folder that is named.
# It installs nothing, and needs no root.
set -euo pipefail
folder=$(realpath --canonicalize-missing "$1")
programs=(qemu-system-x86 hostapd iw busybox-static wireless-regdb mosquitto)
if [ "$(dpkg --print-architecture 2>/dev/null)" != amd64 ] || ! grep -qx ID=debian /etc/os-release; then
    echo "error: the tests on simulated radios need Debian on amd64" >&2
    exit 1
fi
rm -rf "$folder"
mkdir -p "$folder"/{debs,lists/partial,root,kernel}
cd "$folder/debs"

download() {
    local apt=(-o Debug::NoLocking=1 -o APT::Sandbox::User=root -o "Dir::Cache=$folder" "$@")
    apt+=(-o Dir::Cache::pkgcache=packages.bin)
    local kernel lacking
    kernel=$(apt-cache "${apt[@]}" depends linux-image-amd64 | awk '/Depends:/ {print $2; exit}')
    lacking=$(apt-get "${apt[@]}" install --simulate --no-install-recommends "${programs[@]}" |
        awk '/^Inst / {print $2}')
    # shellcheck disable=SC2086
    [ -n "$kernel" ] && apt-get "${apt[@]}" download -qq "$kernel" "${programs[@]}" $lacking \
        qemu-system-common qemu-system-data seabios
}

# The machine's own lists of packages may be missing or out of date.
download 2>/dev/null || {
    rm -f ./*.deb
    apt-get -o "Dir::State::Lists=$folder/lists" -o "Dir::Cache=$folder" update -qq
    download -o "Dir::State::Lists=$folder/lists"
}

dpkg-deb --fsys-tarfile linux-image-*.deb | tar --extract --directory ../kernel --wildcards \
    '*/vmlinuz*' '*/kernel/net/*' '*/kernel/fs/*' '*/kernel/lib/*' '*/virtio*' '*failover*' '*hwsim*'
rm linux-image-*.deb
for package in ./*.deb; do
    dpkg-deb --extract "$package" ../root
done
cd ..
rm -rf debs lists archives ./*.bin
touch unpacked
