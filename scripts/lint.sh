#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/prerequisites.sh
. scripts/steps.sh

need_desktop_build
need_npm_packages tests packages/client

step rustfmt cargo fmt --all --check
step clippy cargo clippy --workspace --locked --all-targets -- -D warnings
step "eslint (ui)" npm run lint --prefix ui
step "eslint (tests)" npm run lint --prefix tests
step "eslint (bench and scripts)" tests/node_modules/.bin/eslint --max-warnings 0 --config tests/eslint.config.mjs bench scripts
step "eslint (client)" npm run lint --prefix packages/client
step "tsc (client)" npm run check --prefix packages/client
step svelte-check npm run check --prefix ui
finish
