#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/prerequisites.sh
. scripts/steps.sh

is_linux || fail "The benchmarks need Linux."
need_rust
need_node
need_packages hyperfine oidc-agent-cli:oidc-token nghttp2-client:h2load openssl sqlite3 gnome-keyring:gnome-keyring-daemon \
  dbus:dbus-daemon libglib2.0-bin:gdbus
without_services need_packages dovecot-imapd:dovecot isync:mbsync
need_npm_packages tests
cargo build --release --locked
export LANYARD_PROFILE=release

step "Tokens" node bench/token.mjs
step "The idle daemon" node bench/idle.mjs
# In memory, since it makes three durable commits for each refresh.
step "The simulation" env TMPDIR=/dev/shm LANYARD_SIMULATED_REFRESHES=1000000 \
  cargo test --release --locked -p lanyard-daemon --lib simulation -- --nocapture
for times in 1 10; do
  step "Accounts, x$times" node bench/accounts.mjs $((times * 1000))
  step "Sync and search, x$times" node bench/sync.mjs $((times * 100000))
  step "Mail, x$times" node bench/mail.mjs $((times * 20000))
  step "The mirror, x$times" node bench/mirror.mjs $((times * 20000))
  step "Webhooks, x$times" node bench/webhooks.mjs $((times * 4))
done
step "Large accounts under their quotas" node bench/quotas.mjs
# A file may have 250,000 rows, so the tenfold step ends there.
for rows in 25000 100000 250000; do step "People import, $rows rows" node bench/people.mjs $rows; done
finish
