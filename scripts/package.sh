#!/usr/bin/env bash
# Builds an installable package for this system: a .deb on Linux, and Tauri's bundles elsewhere.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/prerequisites.sh

VERSION=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
BUILT=$TARGET/release
MAINTAINER="${DEBFULLNAME:-Lanyard} <${DEBEMAIL:-lanyard@example.invalid}>"

# Tauri puts these beside the app's own program, which is where the app looks for the daemon.
bundle() {
  local host suffix='' program
  host=$(rustc -vV | sed -n 's/^host: //p')
  [[ $host == *windows* ]] && suffix=.exe
  mkdir -p target/sidecars
  for program in lanyard lanyardd; do cp "$BUILT/$program$suffix" "target/sidecars/$program-$host$suffix"; done
  (cd src-tauri && npx --yes @tauri-apps/cli@2 build --config ../packaging/bundle.json -- --locked)
}

lay_out() {
  local usr=$1/usr share=$1/usr/share
  install -Dt "$usr/bin" "$BUILT"/lanyard{,d,-desktop}
  install -Dm644 -t "$usr/lib/systemd/user" packaging/lanyardd.service
  install -Dm644 -t "$share/applications" packaging/lanyard-desktop.desktop
  install -Dm644 icons/app.svg "$share/icons/hicolor/scalable/apps/lanyard.svg"
  for size in 32x32 128x128; do install -Dm644 "icons/$size.png" "$share/icons/hicolor/$size/apps/lanyard.png"; done

  install -Dm644 -t "$share/man/man1" packaging/*.1
  "$BUILT/lanyard" man "$share/man/man1" >/dev/null
  gzip -9n "$share"/man/man1/*
  mkdir -p "$share"/{bash-completion/completions,zsh/vendor-completions,fish/vendor_completions.d}
  "$BUILT/lanyard" completions bash >"$share/bash-completion/completions/lanyard"
  "$BUILT/lanyard" completions zsh >"$share/zsh/vendor-completions/_lanyard"
  "$BUILT/lanyard" completions fish >"$share/fish/vendor_completions.d/lanyard.fish"

  install -Dm644 LICENSE "$share/doc/lanyard/copyright"
  install -Dm644 -t "$share/doc/lanyard" README.md
  install -Dm644 -t "$share/doc/lanyard/docs" docs/*
}

deb() {
  local architecture libraries work=$TARGET/package
  local root=$work/debian/lanyard
  architecture=$(dpkg --print-architecture)
  umask 022
  rm -rf "$work"
  mkdir -p "$root/DEBIAN"
  lay_out "$root"
  # Debian's policy asks for one.
  printf 'lanyard (%s) unstable; urgency=medium\n\n  * Lanyard %s.\n\n -- %s  %s\n' "$VERSION" "$VERSION" "$MAINTAINER" "$(date -R)" |
    gzip -9n >"$root/usr/share/doc/lanyard/changelog.gz"
  touch "$work/debian/control"
  libraries=$(cd "$work" && dpkg-shlibdeps -O debian/lanyard/usr/bin/*)
  # The tray's library is loaded at run time, so dpkg-shlibdeps does not see it.
  cat >"$root/DEBIAN/control" <<CONTROL
Package: lanyard
Version: $VERSION
Architecture: $architecture
Maintainer: $MAINTAINER
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: ${libraries#shlibs:Depends=}, libayatana-appindicator3-1, ca-certificates
Recommends: gnome-keyring | kwallet6 | libkf5wallet-bin | keepassxc, xdg-utils
Suggests: openssh-client
Section: utils
Priority: optional
Description: keeps your online accounts connected
 Lanyard encrypts your accounts' tokens, refreshes them before they expire,
 mirrors their data into a local database, and hands valid tokens to the
 programs that you allow. It has a tray app, a command line and a daemon.
CONTROL
  (cd "$root" && find usr -type f -exec md5sum {} + >DEBIAN/md5sums)
  dpkg-deb --root-owner-group --build "$root" "$TARGET/lanyard_${VERSION}_$architecture.deb"
}

need_desktop_build
if is_linux; then need_packages dpkg-dev:dpkg-shlibdeps; fi
# Apart, so that the window's libraries switch on no features in the daemon.
cargo build --release --locked
if is_linux; then
  cargo build --release --locked --package lanyard-desktop
  deb
else
  bundle
fi
