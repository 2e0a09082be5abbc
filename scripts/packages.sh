# shellcheck shell=bash
# Installs what is missing, on Debian and Ubuntu. Sourced by the other scripts.

missing=()

# need_program PROGRAM PACKAGE...
need_program() {
    PATH="$PATH:/usr/sbin" command -v "$1" >/dev/null || missing+=("${@:2}")
}

# need_library FILE PACKAGE...
need_library() {
    PATH="$PATH:/sbin:/usr/sbin" ldconfig -p 2>/dev/null | grep -F "$1" >/dev/null || missing+=("${@:2}")
}

# need_file PATTERN PACKAGE...
need_file() {
    compgen -G "$1" >/dev/null || missing+=("${@:2}")
}

need_basics() {
    need_program cc gcc libc6-dev
    need_library libvulkan.so.1 libvulkan1
    if [[ -z "${VK_DRIVER_FILES:-}${VK_ICD_FILENAMES:-}" ]] && ! compgen -G '/etc/vulkan/icd.d/*.json' >/dev/null; then
        need_file '/usr/share/vulkan/icd.d/*.json' mesa-vulkan-drivers
    fi
}

need_window() {
    need_library libxkbcommon-x11.so.0 libxkbcommon-x11-0
    need_library libX11-xcb.so.1 libx11-xcb1
    need_library libXcursor.so.1 libxcursor1
    need_library libXi.so.6 libxi6
}

install_missing() {
    if [[ ${#missing[@]} -eq 0 ]] || ! command -v apt-get >/dev/null; then
        return
    fi
    if [[ " ${missing[*]} " == *" mesa-vulkan-drivers "* ]]; then
        echo "There is no Vulkan driver here, so Mesa's will be installed. It can render in software." >&2
    fi
    echo "Installing: ${missing[*]}" >&2
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    [[ $EUID -eq 0 ]] || apt=(sudo "${apt[@]}")
    "${apt[@]}" update >&2
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >&2
}
