#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/prerequisites.sh

has_display() { ! is_linux || [[ -n ${DISPLAY:-}${WAYLAND_DISPLAY:-} ]]; }

# Names that the session bus has, or can start. It asks with whichever tool is there.
bus_names() {
  local method
  for method in ListNames ListActivatableNames; do
    busctl --user call org.freedesktop.DBus / org.freedesktop.DBus $method ||
      dbus-send --session --print-reply --dest=org.freedesktop.DBus / org.freedesktop.DBus.$method || true
  done 2>/dev/null
}

has_key_source() {
  ! is_linux || [[ -n ${LANYARD_ENCRYPTION_KEY:-}${LANYARD_ENCRYPTION_KEY_FILE:-} ]] ||
    [[ $(bus_names) == *'"org.freedesktop.secrets"'* ]]
}

tell_path() {
  printf '\nTo use the lanyard command in this shell: export PATH=%q:"$PATH"\n' "$TARGET/debug" >&2
}

tour_in_terminal() {
  echo "There is no $1 here, so this builds only the command line and the daemon, and tours the sandbox." >&2
  need_rust
  cargo build --locked --bin lanyard --bin lanyardd
  echo >&2
  "$TARGET/debug/lanyard" demo --throwaway
  tell_path
}

if ! has_display; then
  tour_in_terminal display
elif ! has_key_source; then
  tour_in_terminal "keychain (such as GNOME Keyring or KWallet)"
else
  need_desktop_build
  cargo build --workspace --locked
  tell_path
  exec "$TARGET/debug/lanyard-desktop"
fi
