#!/bin/sh
# Packs motegate and all that it needs into one archive that installs with no network.
# Usage: bundle.sh PIP FOLDER MACHINE PYTHON_VERSION...
# It holds every extra, or only those that BUNDLE_EXTRAS names, with spaces between.
set -eu

project=$(dirname "$(dirname "$(readlink -f "$0")")")
pip=$1 folder=$2 machine=$3
shift 3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export PIP_DISABLE_PIP_VERSION_CHECK=1

"$pip" wheel --quiet --no-deps --wheel-dir "$work" "$project"
wheel=$(basename "$work"/motegate-*.whl)
name=motegate-$(echo "$wheel" | cut -d - -f 2)-$machine
mkdir -p "$work/$name/wheels" "$folder"
offered=$("$(dirname "$pip")/python" "$project/deploy/extras.py" offered "$project/pyproject.toml")
extras=alerts
for extra in ${BUNDLE_EXTRAS-$offered}; do
    case " $offered " in
    *" $extra "*) [ "$extra" = alerts ] || extras="$extras $extra" ;;
    *) echo "error: there is no extra named $extra; choose from: $offered" >&2 && exit 2 ;;
    esac
done
echo "$extras" >"$work/$name/wheels/EXTRAS"

# pip takes each tag literally, and would quietly fall back to old releases for want of a newer one.
# Raspberry Pi OS 12 has glibc 2.36.
platforms="--platform manylinux2014_$machine"
for glibc in $(seq 17 36); do
    platforms="$platforms --platform manylinux_2_${glibc}_$machine"
done
for version in "$@"; do
    # shellcheck disable=SC2086  # one word per option
    "$pip" download --quiet --only-binary :all: --python-version "$version" $platforms \
        --dest "$work/$name/wheels" "$work/${wheel}[$(echo "$extras" | tr ' ' ,)]" pip
done
echo "for 64-bit Linux on $machine, with Python $(echo "$*" | sed 's/ / or /g')" \
    >"$work/$name/wheels/PLATFORM"

cd "$project/deploy"
cp -R install.sh extras.py motegate.service 70-motegate.rules site.toml targets.csv mosquitto \
    "$work/$name/"
cd "$OLDPWD"
tar --create --gzip --owner 0 --group 0 --directory "$work" --file "$folder/$name.tar.gz" "$name"
echo "$folder/$name.tar.gz"
