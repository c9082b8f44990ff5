# shellcheck shell=bash
# What the scripts share: the Debian packages that each job needs, and the build.

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")

# shellcheck disable=SC2034
packages_to_run=(
    gcc libc6-dev meson ninja-build pkg-config
    libglib2.0-dev libsystemd-dev libjansson-dev libcairo2-dev libpango1.0-dev
    libnl-genl-3-dev libnl-route-3-dev libinput-dev libudev-dev libevdev-dev libxkbcommon-dev
    libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev libswscale-dev
    libdrm-dev libwayland-dev wayland-protocols libx11-dev libxi-dev libxrandr-dev libxss-dev
    gstreamer1.0-plugins-base gstreamer1.0-plugins-good gstreamer1.0-plugins-bad
    gstreamer1.0-plugins-ugly gstreamer1.0-libav gstreamer1.0-x gstreamer1.0-alsa
    fonts-dejavu-core dbus-daemon dbus-session-bus-common
    wpasupplicant wireless-regdb dnsmasq-base udhcpc iw
)
# shellcheck disable=SC2034
packages_to_package=(build-essential debhelper check)
# shellcheck disable=SC2034
packages_to_test=(
    check clang-format clang-tidy shellcheck flake8 git
    python3-pytest python3-pytest-xdist python3-numpy python3-pil python3-evdev
    gstreamer1.0-tools ffmpeg gnome-network-displays pulseaudio pulseaudio-utils systemd
    xvfb xdotool x11-utils x11-xkb-utils openbox weston sway polkitd
    xserver-xorg-core xserver-xorg-input-libinput xserver-xorg-video-dummy seatd
    dunst man-db nftables ufw alsa-utils kbd libpam-systemd dbus dbus-user-session python3-dbus
    python3-gi x11-xserver-utils debootstrap avahi-daemon avahi-utils tshark mpv mpv-mpris
    qemu-system-x86 cpio kmod iproute2 iputils-ping rfkill udev hostapd network-manager procps v4l-utils
)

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
        apt-get -q -y --no-install-recommends install "${missing[@]}"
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
