# shellcheck shell=bash disable=SC2034
# The Debian packages that each job needs. The names hold on Debian 12 and 13.

# These lists may be installed on a contributor's machine, so they hold no daemon that starts by itself.
build_tools=(gcc libc6-dev meson ninja-build pkg-config gettext libwayland-bin wayland-protocols)
libraries=(
    libglib2.0-dev libsystemd-dev libjansson-dev libcairo2-dev libpango1.0-dev libfontconfig-dev
    libnl-genl-3-dev libnl-route-3-dev libinput-dev libudev-dev libevdev-dev libxkbcommon-dev
    libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev libyuv-dev libasound2-dev
    libdrm-dev libwayland-dev libdecor-0-dev libx11-dev libxext-dev libxi-dev libxrandr-dev libxss-dev
)
packages_to_play=(
    "${build_tools[@]}" "${libraries[@]}"
    gstreamer1.0-plugins-base gstreamer1.0-plugins-good gstreamer1.0-plugins-bad
    gstreamer1.0-plugins-ugly gstreamer1.0-libav gstreamer1.0-x gstreamer1.0-alsa
    libdecor-0-plugin-1-cairo fonts-dejavu-core dbus-daemon dbus-session-bus-common
)
packages_to_package=("${build_tools[@]}" "${libraries[@]}" build-essential debhelper check)
packages_to_lint=(clang-format shellcheck flake8 git)
packages_to_test=(
    check python3-pytest python3-pytest-xdist python3-numpy python3-pil python3-evdev python3-gi python3-dbus
    gstreamer1.0-tools ffmpeg xvfb xdotool x11-utils x11-xkb-utils x11-xserver-utils iproute2 procps
)

# Only a sink that is to pair over Wi-Fi Direct needs these.
packages_for_wifi=(wpasupplicant wireless-regdb dnsmasq-base udhcpc iw)

# These are installed only in a root under .build.
packages_to_test_fully=(
    "${packages_to_play[@]}" "${packages_to_package[@]}" "${packages_to_lint[@]}" "${packages_to_test[@]}"
    "${packages_for_wifi[@]}" clang-tidy lintian debootstrap
    gnome-network-displays at-spi2-core pulseaudio pulseaudio-utils alsa-utils mpv mpv-mpris tshark man-db
    systemd libpam-systemd dbus dbus-user-session polkitd udev kbd seatd dunst
    gstreamer1.0-gl openbox weston sway xserver-xephyr xserver-xorg-core xserver-xorg-input-libinput xserver-xorg-video-dummy
    avahi-daemon avahi-utils hostapd iwd network-manager nftables ufw iputils-ping rfkill v4l-utils
    fonts-noto-core fonts-noto-cjk fonts-noto-color-emoji
    qemu-system-x86 cpio kmod xz-utils python3-pytest-instafail
)
# These are for tests that run only on Debian 13. Debian 12 has no labwc.
if [[ ${MIRASINK_ROOT:-} != debian12* ]]; then
    packages_to_test_fully+=(labwc mako-notifier mutter kwin-wayland kwin-style-breeze pipewire pipewire-pulse wireplumber
        gstreamer1.0-pipewire)
fi

# These are installed only in a root for cross-building, where ARCH is the other architecture.
packages_to_cross_build=("${build_tools[@]}" build-essential debhelper pkgconf:ARCH "${libraries[@]/%/:ARCH}")
packages_to_test_arm=(
    check:ARCH qemu-user debootstrap lintian python3-pytest python3-numpy python3-pil ffmpeg xvfb iproute2
    libgstreamer1.0-0
)
