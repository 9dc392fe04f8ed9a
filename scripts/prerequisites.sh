# shellcheck shell=bash
# Each need_* function makes sure of one prerequisite: it installs what it can, and else names what to install.
# Source this file from the repository's root.

TARGET=${CARGO_TARGET_DIR:-$PWD/target}
RUST_VERSION=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
NODE_VERSION=20.19
# What is fetched when the system's Node is older than that.
FALLBACK_NODE=22
PYTHON_VERSION=3.10
GITEA_VERSION=1.25.5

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

# Each argument is PACKAGE or PACKAGE:PROOF: a Debian package, and the command, file, pkg-config module (*.pc) or
# PHP extension (*.php) that shows it to be there, on any distribution. Without one, the command has the package's name.
missing_among() {
  local wanted proof
  for wanted; do
    proof=${wanted#*:}
    case $proof in
      /*) [[ -e $proof ]] ;;
      *.pc) pkg-config --exists "${proof%.pc}" ;;
      *.php) php --ri "${proof%.php}" ;;
      *) has "$proof" ;;
    esac >/dev/null 2>&1 || echo "$wanted"
  done
}

need_packages() {
  local wanted missing=() proofs=()
  for wanted in $(missing_among "$@"); do
    missing+=("${wanted%%:*}")
    proofs+=("${wanted#*:}")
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
  if has apt-get; then need_packages ca-certificates:update-ca-certificates; fi
  has_rust && return
  if ! has rustup && has apt-get; then apt_install rustup || true; fi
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
  need_packages git gh curl iproute2:ip isync:mbsync msmtp
  need_packages python3 sudo openssh-client:ssh passwd:useradd util-linux:unshare mount procps:pgrep
  # mbsync gets XOAUTH2 from this SASL plug-in.
  compgen -G '/usr/lib*/**/sasl2/lib*xoauth2.so*' >/dev/null || compgen -G '/usr/lib*/sasl2/lib*xoauth2.so*' >/dev/null ||
    need_packages libsasl2-modules-kdexoauth2
  need_servers
}

# The tests start these themselves, on loopback.
need_servers() {
  local php=(php-cli:php php-{sqlite3:pdo_sqlite,mbstring:mbstring,xml:xml,intl:intl}.php)
  local servers=(dovecot-imapd:dovecot inspircd atheme-services openssh-server:sshd
    mediawiki:/usr/share/mediawiki/api.php "${php[@]}")
  [[ $(missing_among "${servers[@]}") ]] && without_services need_packages "${servers[@]}"
  has_prosody || without_services install_prosody
  need_python_packages django
  need_python_packages calendars
  need_cyrus
}

# Its package conflicts with Dovecot's, so it is only unpacked. Its libraries are installed, but for the virus scanner's.
need_cyrus() {
  local folder=$TARGET/cyrus package library lacking=()
  [[ $(missing_among sasl2-bin:saslpasswd2) ]] && without_services need_packages sasl2-bin:saslpasswd2
  if [[ ! -s $folder/libraries ]]; then
    has apt-get || fail "The tests unpack Debian's cyrus-imapd, cyrus-caldav and cyrus-common, which takes apt."
    echo "Unpacking Cyrus in $folder" >&2
    rm -rf "$folder" && mkdir -p "$folder"
    as_root apt-get update -qq || true
    (cd "$folder" && apt-get download -qq cyrus-imapd cyrus-caldav cyrus-common) || fail "apt could not fetch Cyrus."
    for package in "$folder"/*.deb; do dpkg-deb -x "$package" "$folder"; done
    for package in "$folder"/*.deb; do dpkg-deb -f "$package" Depends; done |
      grep -oE '\<lib[^ ,]+' | grep -v clamav | sort -u >"$folder/libraries"
  fi
  for library in $(<"$folder/libraries"); do is_installed "$library" || lacking+=("$library"); done
  ((${#lacking[@]} == 0)) || apt_install "${lacking[@]}" || fail "As root, run: apt-get install ${lacking[*]}"
}

need_python_packages() {
  local list=tests/servers/$1/requirements.txt folder=$TARGET/$1 wanted
  is_at_least "$(python3 --version)" "$PYTHON_VERSION" || fail "The tests need Python $PYTHON_VERSION or later."
  # Compiled modules fit one Python only.
  wanted=$(python3 --version && cat "$list")
  [[ $(cat "$folder/installed" 2>/dev/null) == "$wanted" ]] && return
  echo "Installing the packages of $list in $folder" >&2
  rm -rf "$folder"
  PIP_ROOT_USER_ACTION=ignore python3 -m pip install --quiet --only-binary=:all: --target "$folder" --requirement "$list" ||
    fail "pip could not install the packages in $list."
  echo "$wanted" >"$folder/installed"
}

has_gitea() { [[ $("$TARGET/gitea/bin/gitea" --version 2>/dev/null) == "gitea version $GITEA_VERSION "* ]]; }

# Debian has no Gitea, so this one prerequisite may be lacking: it returns 1 where there is no micromamba.
want_gitea() {
  has_gitea && return
  has micromamba || return 1
  echo "Installing Gitea in $TARGET/gitea" >&2
  rm -rf "$TARGET/gitea"
  micromamba create --yes --quiet --prefix "$TARGET/gitea" --override-channels --channel conda-forge "gitea=$GITEA_VERSION" || true
  has_gitea || fail "micromamba could not install Gitea $GITEA_VERSION from conda-forge."
}

is_installed() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }

# Runs an installation so that no server in it starts, now or at boot: as packaged, they listen on every address.
# A server that the machine had before stays as it is.
without_services() (
  has dpkg-query || { "$@"; exit; }
  policy=/usr/sbin/policy-rc.d
  absent=()
  for package in dovecot-core prosody inspircd atheme-services openssh-server mediawiki apache2 php-common sasl2-bin; do
    is_installed "$package" || absent+=("$package")
  done
  # A run that was killed has left its own policy, which is not the one to put back.
  if [[ -e $policy ]] && ! grep -qs Lanyard "$policy"; then as_root mv "$policy" "$policy.before-lanyard"; fi
  trap 'disable_services "${absent[@]}"; restore_policy "$policy"' EXIT
  printf '#!/bin/sh\n# Here only while Lanyard installs its test servers.\nexit 101\n' | as_root tee "$policy" >/dev/null
  as_root chmod 755 "$policy"
  "$@"
)

restore_policy() {
  if [[ -e $1.before-lanyard ]]; then as_root mv "$1.before-lanyard" "$1"; else as_root rm -f "$1"; fi
}

disable_services() {
  local file
  for file in $(dpkg-query -L "$@" 2>/dev/null); do
    case $file in
      *@.*) ;;
      /etc/init.d/?*) as_root update-rc.d "${file##*/}" disable ;;
      */systemd/system/*.service | */systemd/system/*.socket | */systemd/system/*.timer)
        as_root systemctl disable --quiet "${file##*/}" ;;
    esac >/dev/null 2>&1 || echo "Could not turn off ${file##*/}: it may start at the next boot." >&2
  done
}

# Earlier releases cannot disable an account, and their module collection has no mod_rest.
PROSODY_VERSION=13.0

has_prosody() {
  compgen -G '/usr/lib*/prosody/modules/mod_rest*' >/dev/null &&
    is_at_least "$(cat /usr/lib*/prosody/prosody.version 2>/dev/null)" "$PROSODY_VERSION"
}

install_prosody() {
  local needed="The tests need Prosody $PROSODY_VERSION or later, with mod_rest and mod_http_oauth2." from=()
  has apt-get || fail "$needed"
  if has prosody && ! is_at_least "$(dpkg-query -W -f '${Version}' prosody)" "$PROSODY_VERSION"; then
    fail "$needed" "This machine has an older one, which may be in use. Upgrade or remove it, and try again."
  fi
  as_root apt-get update -qq || true
  if ! is_at_least "$(LC_ALL=C apt-cache policy prosody | grep Candidate:)" "$PROSODY_VERSION"; then
    local release
    release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
    add_backports "$release"
    from=(-t "$release-backports")
  fi
  apt_install "${from[@]}" prosody prosody-modules || true
  has_prosody || fail "$needed" "Debian has them as prosody and prosody-modules, from release 13 or in bookworm-backports."
}

# Where apt gets the suite $1, if it does.
source_of() {
  # shellcheck disable=SC2016 # apt fills this in.
  apt-get indextargets --format '$(REPO_URI)' "Codename: $1" 'Component: main' 'Created-By: Packages' | sed -n 1p
}

# Apt takes nothing from backports unless asked to, and then keeps it up to date: so the source stays.
add_backports() {
  local list=/etc/apt/sources.list.d/lanyard-backports.list address
  [[ $(source_of "$1-backports") ]] && return
  address=$(source_of "$1")
  [[ $address ]] || fail "Add $1-backports to apt's sources, and try again."
  echo "Adding $1-backports to $list" >&2
  echo "deb $address $1-backports main" | as_root tee "$list" >/dev/null
}
