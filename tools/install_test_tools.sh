#!/bin/sh
# Gets what the tests need and pip cannot give, where it is missing: a Chromium and an EGL library.
# Usage: install_test_tools.sh PYTHON
set -eu
python=$1

has_chromium() {
    for name in chromium chromium-browser google-chrome; do
        command -v "$name" >/dev/null && return 0
    done
    return 1
}

apt_install() {
    sudo=""
    [ "$(id -u)" = 0 ] || sudo=sudo
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

if [ "$(uname)" = Linux ] && ! "$python" -c 'import ctypes; ctypes.CDLL("libEGL.so.1"); ctypes.CDLL("libGL.so.1")' 2>/dev/null; then
    if command -v apt-get >/dev/null; then
        apt_install libegl1 libgl1 libgl1-mesa-dri
    else
        echo "Install Mesa's EGL and GL libraries with your package manager: the rendering tests need them." >&2
        exit 1
    fi
fi

# Only Debian packages Chromium plainly (Ubuntu's is a snap), so elsewhere Playwright brings its own.
if ! has_chromium; then
    if grep -qsx 'ID=debian' /etc/os-release; then
        apt_install chromium
    else
        "$python" -m playwright install --with-deps chromium
    fi
fi
