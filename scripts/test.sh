#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/prerequisites.sh
. scripts/steps.sh

need_desktop_build
need_test_tools
unwanted=(-name node_modules)
if ! want_gitea; then
  leave_out "They need Gitea. Install micromamba, and \`make test\` gets it from conda-forge." tests/servers/gitea*.test.mjs
  unwanted+=(-o -path 'tests/servers/gitea*.test.mjs')
fi
if [[ ${CONNECTORS+set} ]]; then
  echo "CONNECTORS is ignored: \`make test\` runs every connector." >&2
  unset CONNECTORS
fi
need_npm_packages tests packages/client
npm run build --silent --prefix packages/client
# With the tests, whose features would otherwise have the libraries built a second time.
cargo build --workspace --locked --all-targets

mapfile -t files < <(find tests \( "${unwanted[@]}" \) -prune -o -name '*.test.mjs' -print | sort)

step "Rust tests" cargo test --workspace --locked --no-fail-fast
step "Window tests" npm test --prefix ui
# The pubnix tests need root for their namespaces, and cannot ask for a password themselves.
as_root true
# These mostly wait for servers, so two files share even a small machine well. The timeout is for a whole file.
step "End-to-end tests" node --test --test-reporter=spec --test-concurrency=2 --test-timeout=600000 "${files[@]}"
finish
