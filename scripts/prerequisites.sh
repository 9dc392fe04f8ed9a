# shellcheck shell=bash
# Each need_* function makes sure of one prerequisite: it installs what it can, and else names what to install.
# Source this file from the repository's root.

TARGET=${CARGO_TARGET_DIR:-$PWD/target}
RUST_VERSION=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
NODE_VERSION=20.19
# What is fetched when the system's Node is older than that.
FALLBACK_NODE=22

PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin:/usr/sbin

has() { command -v "$1" >/dev/null; }

fail() {
  printf '%s\n' "$@" >&2
  exit 1
}

# Whether the first version in the text $1 is $2 or later.
is_at_least() {
  [[ $1 =~ ([0-9]+)\.([0-9]+) ]] || return 1
  ((BASH_REMATCH[1] > ${2%.*} || (BASH_REMATCH[1] == ${2%.*} && BASH_REMATCH[2] >= ${2#*.})))
}

as_root() {
  if [[ $(id -u) == 0 ]]; then "$@"; else sudo "$@"; fi
}

# Each argument is PACKAGE or PACKAGE:PROOF: a Debian package, and the command or pkg-config module (*.pc) that
# shows it to be there. The proofs hold on any distribution. Without one, the command has the package's name.
need_packages() {
  local wanted proof missing=() proofs=()
  for wanted; do
    proof=${wanted#*:}
    case $proof in
      *.pc) pkg-config --exists "${proof%.pc}" 2>/dev/null && continue ;;
      *) has "$proof" && continue ;;
    esac
    missing+=("${wanted%%:*}")
    proofs+=("$proof")
  done
  ((${#missing[@]})) || return 0
  has apt-get || fail "Install the packages that provide: ${proofs[*]}" "Debian calls them: ${missing[*]}"
  apt_install "${missing[@]}" || fail "Some packages are missing. As root, run: apt-get install ${missing[*]}"
}

apt_install() {
  echo "Installing $*" >&2
  # One stale source should not stop an install that the others can serve.
  as_root apt-get update -qq || true
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

has_rust() { is_at_least "$(cargo --version 2>/dev/null)" "$RUST_VERSION"; }

need_rust() {
  need_packages build-essential:cc
  has_rust && return
  if ! has rustup && has apt-get; then apt_install rustup ca-certificates || true; fi
  # The user's default toolchain stays as it is.
  if has rustup && rustup toolchain install "$RUST_VERSION" --profile minimal -c clippy -c rustfmt --no-self-update; then
    PATH=$(dirname "$(rustup which --toolchain "$RUST_VERSION" cargo)"):$PATH
  fi
  has_rust || fail "Lanyard needs Rust $RUST_VERSION or later. Install it from https://rustup.rs and try again."
}

has_node() { is_at_least "$(node --version 2>/dev/null)" "$NODE_VERSION"; }

need_node() {
  need_packages nodejs:node npm
  has_node && return
  # Distributions lag behind, and npm's `node` package holds the official binaries.
  PATH=$TARGET/node/node_modules/.bin:$PATH
  has_node || npm install --prefix "$TARGET/node" --no-audit --no-fund "node@$FALLBACK_NODE" || true
  hash -r
  has_node || fail "Lanyard needs Node.js $NODE_VERSION or later. Install it from https://nodejs.org and try again."
}

need_npm_packages() {
  local folder
  for folder; do
    if [[ ! $folder/node_modules/.package-lock.json -nt $folder/package-lock.json ]]; then
      (cd "$folder" && npm ci --include=dev --no-audit --no-fund)
    fi
  done
}

is_linux() { [[ $(uname -s) == Linux ]]; }

# All that it takes to build and open the window.
need_desktop_build() {
  if is_linux; then
    need_packages pkg-config libwebkit2gtk-4.1-dev:webkit2gtk-4.1.pc librsvg2-dev:librsvg-2.0.pc \
      libayatana-appindicator3-dev:ayatana-appindicator3-0.1.pc
  fi
  need_rust
  need_node
  need_npm_packages ui
}

# The programs that make up the tests' private desktop, and those that inspect it.
need_test_tools() {
  is_linux || fail "The end-to-end tests need Linux. Here, run \`cargo test --workspace\` and \`npm test --prefix ui\`."
  need_packages webkit2gtk-driver:WebKitWebDriver gnome-keyring:gnome-keyring-daemon dbus:dbus-daemon \
    xvfb:Xvfb dunst trayer libsecret-tools:secret-tool xdotool imagemagick:import libglib2.0-bin:gdbus \
    systemd:busctl sqlite3 openssl bsdutils:script faketime util-linux:prlimit python3-pip:pip3
  need_packages git curl iproute2:ip isync:mbsync msmtp
  need_mail_server
}

need_mail_server() {
  # mbsync gets XOAUTH2 from this SASL plug-in.
  compgen -G '/usr/lib*/**/sasl2/lib*xoauth2.so*' >/dev/null || compgen -G '/usr/lib*/sasl2/lib*xoauth2.so*' >/dev/null ||
    need_packages libsasl2-modules-kdexoauth2
  has dovecot && return
  need_packages dovecot-imapd:dovecot
  # The tests start their own on loopback. The package's would listen on every address.
  as_root systemctl disable --now dovecot 2>/dev/null || true
}
