#!/usr/bin/env bash
# Run every analysis here and on an emulated aarch64 processor, and compare the bits:
#
#     tests/aarch64.sh PYTHON FOLDER [CASE[:ANALYSIS]...]
#
# It needs Debian's qemu-user. Debian's Python for arm64, and the aarch64 wheels of the packages that
# PYTHON has, are unpacked in FOLDER and kept there. Nothing is installed on this machine.
set -euo pipefail
python=$1 folder=$(realpath -m "$2")
clone=$(realpath "$(dirname "$0")/..")
cases=("${@:3}")
((${#cases[@]})) || cases=(ricker flow_power two_parasitoids:stability)
type qemu-aarch64 >/dev/null 2>&1 || { echo "first: apt-get install qemu-user" >&2; exit 2; }

if [[ ! -e $folder/root/.unpacked ]]; then
    mkdir -p "$folder"/apt/{lists,archives}/partial "$folder/root"
    touch "$folder/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o "Dir::State=$folder/apt" -o "Dir::State::status=$folder/apt/status"
        -o "Dir::Cache=$folder/apt")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libstdc++6
    for package in "$folder"/apt/archives/*.deb; do dpkg -x "$package" "$folder/root"; done
    touch "$folder/root/.unpacked"
fi
emulated=(qemu-aarch64 -cpu neoverse-n1 -L "$folder/root" "$folder/root/usr/bin/python3" -S)

"$python" -m pip freeze --exclude-editable >"$folder/wanted.txt"
if ! cmp -s "$folder/wanted.txt" "$folder/site/versions.txt"; then
    rm -rf "$folder/site"
    "$python" -m pip install -q --target "$folder/site" --constraint "$folder/wanted.txt" \
        --only-binary :all: --platform=manylinux{2014,_2_{24..28}}_aarch64 \
        --python-version "$("${emulated[@]}" -c 'import sys; print(*sys.version_info[:2], sep=".")')" \
        "$clone"
    cp "$folder/wanted.txt" "$folder/site/versions.txt"
fi

source=$clone/kernels:$clone/pipeline:$clone/tests
PYTHONPATH=$source "$python" -m support.bits "$folder/native.npz" "${cases[@]}"
PYTHONPATH=$source:$folder/site "${emulated[@]}" -m support.bits "$folder/aarch64.npz" "${cases[@]}"
PYTHONPATH=$source "$python" -m support.bits --compare "$folder"/{native,aarch64}.npz
