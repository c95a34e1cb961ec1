#!/bin/sh
# Installs, upgrades and removes motegate, from a checkout or from an unpacked bundle.
#
# Each release has its own environment under /opt/motegate/releases, and `current` points at one.
# An upgrade builds and checks the new one while the old one runs, and turns back on any failure.
set -eu
umask 022

HERE=$(dirname "$(readlink -f "$0")")
OPT=/opt/motegate
ETC=/etc/motegate
STATE=/var/lib/motegate
UNIT=/etc/systemd/system/motegate.service
RULES=/etc/udev/rules.d/70-motegate.rules
BROKER=/etc/mosquitto
PYTHON=${PYTHON:-python3}
ALWAYS=alerts # the extra that every release gets
SETTLE_S=3 # how long a new release must stay up

usage() {
    cat <<END
Usage: sudo $0 [--with EXTRAS] [--without EXTRAS] [--mosquitto]
       sudo $0 --remove

With no option: install motegate as a service, or upgrade it to this release.

  --with       Add extras, named with commas between, or \`all\`. An upgrade keeps
               them. This release has: $(offered_extras 2>/dev/null)
  --without    Take extras away again.
  --mosquitto  Also set up this machine's Mosquitto for nodes. Every client of it
               then needs a password, and a place in its access list.
  --remove     Remove the program and the service. The site in $ETC, its state
               in $STATE, their user and the broker's files stay.
END
}

say() { printf '%s\n' "$*"; }

fail() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

# False in a chroot or an image that is being built: there the service starts at the next boot.
booted() { [ -d /run/systemd/system ]; }

check_python() {
    "$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "motegate needs Python 3.11 or later; name one with: sudo PYTHON=/path/to/python3 $0"
    [ -d "$HERE/wheels" ] || "$PYTHON" -c 'import ensurepip' 2>/dev/null ||
        fail "Python cannot make environments; run: sudo apt install python3-venv"
}

offered_extras() {
    if [ -d "$HERE/wheels" ]; then
        cat "$HERE/wheels/EXTRAS"
    else
        "$PYTHON" "$HERE/extras.py" offered "$HERE/../pyproject.toml"
    fi
}

# Whether the first word is one of the others.
is_in() (
    word=$1
    shift
    case " $* " in *" $word "*) ;; *) false ;; esac
)

# Sets `extras`, as pip spells them: those of the old release, and the changes that were asked for.
choose_extras() {
    offered=$(offered_extras)
    kept=
    if [ -n "$old" ]; then
        kept=$("$old/bin/python" -I "$HERE/extras.py" installed) ||
            kept=$(cat "$old/EXTRAS" 2>/dev/null) || # a system upgrade may have broken its Python
            say "Cannot tell which extras the old release has; name them again with --with."
    fi
    ! is_in all "$with" || with=$offered
    ! is_in all "$without" || without="$offered $kept"
    for name in $with $without; do
        is_in "$name" "$offered" || { is_in "$name" "$kept" && is_in "$name" "$without"; } ||
            fail "there is no extra named $name here; choose from: $offered"
    done
    for name in $kept; do
        is_in "$name" "$offered $without" ||
            fail "this release lacks the extra $name; to do without it, add: --without $name"
    done
    extras=$ALWAYS
    for name in $offered; do
        if [ "$name" != "$ALWAYS" ] && is_in "$name" "$kept $with" && ! is_in "$name" "$without"; then
            extras=$extras,$name
        fi
    done
}

# Names a release by all that goes into it, so that the same one is never built twice.
fingerprint() (
    if [ -d "$HERE/wheels" ]; then
        cd "$HERE" && set -- .
    else
        cd "$HERE/.." && set -- pyproject.toml deploy firmware_proto gateway sim_nodes
    fi
    {
        "$PYTHON" -V
        say "$extras"
        find "$@" -type f ! -name '*.pyc' -exec sha256sum {} + | LC_ALL=C sort
    } | sha256sum | cut -c 1-12
)

# The wheels for 32-bit Raspberry Pi OS leave their libraries to the system.
check_libraries() {
    for pair in numpy:libopenblas0 shapely:libgeos-c1v5; do
        "$new/bin/python" -I -c "import ${pair%:*}" ||
            fail "${pair%:*} does not load; if it lacks a library, run: sudo apt install ${pair#*:}"
    done
}

build() {
    say "Building $new"
    rm -rf "$new"
    if [ -d "$HERE/wheels" ]; then
        # The bundle brings its own pip, which a blank system may lack.
        "$PYTHON" -m venv --without-pip "$new"
        set -- "$HERE"/wheels/pip-*.whl
        "$new/bin/python" "$1/pip" --isolated --quiet --no-cache-dir \
            install --no-index --find-links "$HERE/wheels" "motegate[$extras]" ||
            fail "the bundle does not install with $("$PYTHON" -V) on $(uname -m); it is $(
                cat "$HERE/wheels/PLATFORM")"
    else
        "$PYTHON" -m venv "$new"
        set -- "$new/bin/pip" --quiet --disable-pip-version-check install --prefer-binary
        if [ "$(getconf LONG_BIT)" = 32 ]; then
            # Under a 64-bit kernel, pip would take this for a machine that highspy supports.
            "$@" --upgrade pip
            set -- linux32 "$@"
        fi
        "$@" "$(dirname "$HERE")[$extras]" ||
            fail "pip could not install motegate; its reason is above"
    fi
    check_libraries
    say "$extras" | tr , ' ' >"$new/EXTRAS"
    cp "$HERE/motegate.service" "$HERE/70-motegate.rules" "$HERE/install.sh" "$new/"
    sync -f "$new" # a power cut must not leave `current` pointing at empty files
}

add_user() {
    getent group motegate >/dev/null || groupadd --system motegate
    getent passwd motegate >/dev/null ||
        useradd --system --gid motegate --groups dialout --home-dir "$STATE" \
            --no-create-home --shell /usr/sbin/nologin motegate
    # The udev rules of openocd and the like give FTDI and Espressif ports to this group.
    ! getent group plugdev >/dev/null || usermod --append --groups plugdev motegate
}

secret() { "$PYTHON" -c 'import secrets; print(secrets.token_urlsafe(24))'; }

# Writes standard input to a file of the site, unless that file exists.
offer() {
    [ -e "$ETC/$1" ] || [ -L "$ETC/$1" ] || install -m 640 -g motegate /dev/stdin "$ETC/$1"
}

add_site() {
    [ -d "$ETC" ] || install -d -m 2750 -g motegate "$ETC"
    [ -d "$STATE" ] || install -d -m 750 -o motegate -g motegate "$STATE"
    # A site written elsewhere keeps its state in `state` beside it, which must be writable.
    [ -e "$ETC/state" ] || ln -sfn "$STATE" "$ETC/state"
    if [ ! -e "$ETC/site.toml" ]; then
        offer targets.csv <"$HERE/targets.csv"
        offer site.toml <"$HERE/site.toml"
    fi
    for name in mqtt-password http-token; do
        [ -e "$ETC/$name" ] || secret | offer "$name"
    done
}

check_site() {
    # As the service's user, who must be able to read every file of the site.
    "$PYTHON" -c 'import subprocess, sys
sys.exit(subprocess.call(sys.argv[1:], cwd="/", user="motegate", group="motegate", extra_groups=[]))' \
        "$new/bin/motegate" check "$ETC/site.toml" >/dev/null ||
        fail "this release cannot run $ETC/site.toml; its reason is above"
}

add_broker() {
    say "Setting up Mosquitto"
    [ -e "$BROKER/motegate.acl" ] ||
        install -m 600 -o mosquitto -g mosquitto "$HERE/mosquitto/motegate.acl" "$BROKER/"
    [ -e "$BROKER/motegate.passwd" ] || install -m 600 /dev/null "$BROKER/motegate.passwd"
    # It asks twice. On the command line, other users could read the password.
    password=$(cat "$ETC/mqtt-password")
    printf '%s\n' "$password" "$password" |
        mosquitto_passwd "$BROKER/motegate.passwd" @gateway >/dev/null
    chown mosquitto:mosquitto "$BROKER/motegate.passwd"
    # By its group the broker can still read it after the `chown root` that mosquitto_passwd advises.
    chmod 640 "$BROKER/motegate.passwd"
    if [ -e "$BROKER/conf.d/motegate.conf" ]; then
        # It may hold an older password, or have stopped because it could not read the file.
        ! booted || { systemctl reset-failed mosquitto; systemctl reload-or-restart mosquitto; } ||
            fail "Mosquitto does not start; see: journalctl -u mosquitto"
        return
    fi
    install -m 644 "$HERE/mosquitto/motegate.conf" "$BROKER/conf.d/"
    if booted && ! systemctl restart mosquitto; then
        rm "$BROKER/conf.d/motegate.conf"
        systemctl reset-failed mosquitto
        systemctl restart mosquitto
        fail "Mosquitto's own settings clash with $HERE/mosquitto/motegate.conf; merge the two"
    fi
    say "Mosquitto now refuses any client without a password, and silently drops whatever"
    say "$BROKER/motegate.acl does not allow. If other programs use it, such as"
    say "Home Assistant or Zigbee2MQTT, have them log in as @others, after:"
    say "  sudo mosquitto_passwd $BROKER/motegate.passwd @others && sudo systemctl reload mosquitto"
}

# Makes a release the current one. The rename is the one step that a power cut cannot split.
point_at() {
    ln -sfn "$1" "$OPT/next"
    mv -T "$OPT/next" "$OPT/current"
    install -D -m 644 "$1/motegate.service" "$UNIT"
    install -D -m 644 "$1/70-motegate.rules" "$RULES"
    mkdir -p /usr/local/bin
    ln -sf "$OPT/current/bin/motegate" "$OPT/current/bin/motesim" /usr/local/bin/
    if booted; then
        systemctl daemon-reload
        { udevadm control --reload && udevadm trigger --subsystem-match=tty; } ||
            say "udev did not take the new rule; plug the boards in again."
    fi
}

main_pid() { systemctl show --property MainPID --value motegate; }

# `restart` returns once the daemon says that it is ready; then it must also stay up.
comes_up() {
    systemctl restart motegate || return 1
    pid=$(main_pid)
    sleep "$SETTLE_S"
    [ "$pid" != 0 ] && [ "$pid" = "$(main_pid)" ]
}

start() {
    if [ -z "$old" ] && command -v systemctl >/dev/null; then
        systemctl --quiet enable motegate
    fi
    if ! booted; then
        say "systemd is not running here, so the service was not started."
    elif systemctl --quiet is-active motegate && [ "$new" = "$old" ]; then
        say "This release is running already."
    elif ! systemctl --quiet is-active motegate && ! systemctl --quiet is-enabled motegate; then
        say "The service is disabled, and stays so."
    elif ! comes_up; then
        journalctl --unit motegate --lines 15 --no-pager >&2 || true
        fail "this release did not start"
    fi
}

# The new release may have migrated the state before it failed, and the old one refuses a newer
# format. Each migration leaves a copy of what it began with.
restore_state() {
    systemctl stop motegate
    find "$STATE" -name 'state.db.format-*[0-9]' -newer "$new/EXTRAS" | while read -r copy; do
        state=${copy%.format-*}
        rm -f "$state-shm" "$state.turned-back-wal"
        [ ! -e "$state-wal" ] || mv -T "$state-wal" "$state.turned-back-wal"
        mv -T "$state" "$state.turned-back"
        mv -T "$copy" "$state"
        say "The state is as it was before the upgrade." >&2
    done
    systemctl restart motegate
}

# Runs at any exit before the end, a lost SSH session included.
turn_back() {
    trap '' HUP INT PIPE TERM
    set +e
    [ "$new" != "$old" ] || return
    if [ "$(readlink "$OPT/current")" = "$new" ]; then
        if [ -z "$old" ]; then
            remove_program
            return
        fi
        point_at "$old"
        ! booted || systemctl restart motegate || restore_state ||
            say "The old release does not start either; see: journalctl -u motegate" >&2
    fi
    rm -rf "$new"
    [ -z "$old" ] || say "The old release stays: $old" >&2
}

install_release() {
    [ -d "$HERE/wheels" ] || [ -f "$HERE/../pyproject.toml" ] ||
        fail "run the install.sh of a checkout or of an unpacked bundle"
    [ -z "$mosquitto" ] || command -v mosquitto_passwd >/dev/null ||
        fail "Mosquitto is not installed; run: sudo apt install mosquitto"
    check_python
    old=$(readlink "$OPT/current" || true)
    choose_extras
    new=$OPT/releases/$(fingerprint)
    trap turn_back EXIT
    trap 'exit 1' HUP INT PIPE TERM
    [ "$new" = "$old" ] || build
    add_user
    add_site
    check_site
    [ -z "$mosquitto" ] || add_broker
    point_at "$new"
    start
    trap - EXIT
    find "$OPT/releases" -mindepth 1 -maxdepth 1 ! -path "$new" -exec rm -rf {} +
    say "Installed $("$new/bin/motegate" --version), with the extras $extras."
    say "  Describe your site in  $ETC/site.toml"
    say "  See how it is doing    sudo motegate status $ETC/site.toml"
}

remove_program() {
    if [ -e "$UNIT" ] && command -v systemctl >/dev/null; then
        ! booted || systemctl stop motegate
        systemctl --quiet disable motegate
    fi
    for name in motegate motesim; do
        [ "$(readlink "/usr/local/bin/$name")" != "$OPT/current/bin/$name" ] ||
            rm "/usr/local/bin/$name"
    done
    rm -rf "$UNIT" "$RULES" "$OPT"
    ! booted || systemctl daemon-reload
}

misused() {
    usage >&2
    exit 2
}

option=$* with='' without='' mosquitto=''
while [ $# != 0 ]; do
    case $1 in
    --with | --without)
        case ${2-} in "" | -* | *[!a-z0-9_,-]*) misused ;; esac
        names=$(say "$2" | tr , ' ')
        if [ "$1" = --with ]; then with="$with $names"; else without="$without $names"; fi
        shift
        ;;
    --mosquitto) mosquitto=yes ;;
    --remove) [ "$option" = --remove ] || misused ;;
    -h | --help) usage && exit ;;
    *) misused ;;
    esac
    shift
done
[ "$(id -u)" = 0 ] || fail "this needs root; run: sudo $0 $option"
exec 9>/run/motegate-install.lock
flock --nonblock 9 || fail "another install.sh is running; wait for it"

if [ "$option" = --remove ]; then
    remove_program
    say "Removed motegate. The site and its state stay in $ETC and $STATE."
else
    install_release
fi
