#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/prerequisites.sh
. scripts/steps.sh

need_rust
need_node
need_npm_packages tests
cargo build --release --locked
export LANYARD_PROFILE=release

step "Sync and search" node bench/sync.mjs 100000
step "Sync and search, ten times the size" node bench/sync.mjs 1000000
step "Webhooks" node bench/webhooks.mjs
step "People import" node bench/people.mjs
finish
