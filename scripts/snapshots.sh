#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/prerequisites.sh

need_desktop_build
need_npm_packages packages/client
cargo build --workspace --locked --all-targets
LANYARD_WRITE_SNAPSHOTS=1 node --test --test-reporter=spec tests/compatibility/surfaces.test.mjs
