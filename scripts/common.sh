# shellcheck shell=bash
# What the scripts share: the Debian packages that each job needs, and the build.

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")

# shellcheck source=scripts/packages.sh
source "$root/scripts/packages.sh"

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

install_missing() {
    local package missing=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian; make sure that you have the equivalents of: $*" >&2
        return
    fi
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] && return
    echo "Installing ${missing[*]}"
    as_root apt-get -q update || echo "Some package lists could not be updated; going on." >&2
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get -q -y --no-install-recommends -o DPkg::Lock::Timeout=600 install "${missing[@]}"
}

# build NAME [MESON OPTION...] builds in .build/NAME and installs into .build/NAME/prefix.
build() {
    local folder=$root/.build/$1 log=$root/.build/$1.log again=()
    shift
    mkdir -p "$root/.build"
    [ ! -e "$folder/build.ninja" ] || again=(--reconfigure)
    echo "Building in ${folder#"$root"/}"
    if ! { meson setup "${again[@]}" "$folder" "$root" --prefix="$folder/prefix" --libdir=lib "$@" &&
        meson install -C "$folder"; } >"$log" 2>&1; then
        cat "$log" >&2
        return 1
    fi
}

# Runs a command as root, or else as the root of a user namespace, which may make networks too.
with_namespaces() {
    if [ "$(id -u)" = 0 ]; then "$@"; else unshare --user --map-root-user "$@"; fi
}

export PYTHONDONTWRITEBYTECODE=1
