.PHONY: help run test lint bench package format types snapshots

help:
	@echo "make run        build Lanyard and open it; with no desktop, tour the sandbox in the terminal"
	@echo "make test       run the Rust, window and end-to-end tests"
	@echo "make lint       run rustfmt, clippy, eslint and svelte-check"
	@echo "make bench      measure a release build; see docs/performance.md"
	@echo "make package    build a .deb; on macOS and Windows, a bundle"
	@echo "make format     format the Rust code"
	@echo "make types      regenerate the TypeScript types, the page's calls and the shell's allow-list"
	@echo "make snapshots  record additions to the public interfaces; it refuses a removal"

run test lint bench package snapshots:
	@bash scripts/$@.sh

format:
	cargo fmt --all

types:
	LANYARD_WRITE_TYPES=1 cargo test --workspace --lib --bins generated_types
	cargo build --workspace --all-targets
	LANYARD_WRITE_TYPES=1 node --test tests/structure/page-routes.test.mjs
