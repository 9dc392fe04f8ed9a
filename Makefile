.PHONY: help run test lint bench package format types

help:
	@echo "make run      build Lanyard and open it; with no desktop, tour the sandbox in the terminal"
	@echo "make test     run the Rust, window and end-to-end tests"
	@echo "make lint     run rustfmt, clippy, eslint and svelte-check"
	@echo "make bench    measure a release build; see docs/performance.md"
	@echo "make package  build a .deb; on macOS and Windows, a bundle"
	@echo "make format   format the Rust code"
	@echo "make types    regenerate the TypeScript types from crates/protocol"

run test lint bench package:
	@bash scripts/$@.sh

format:
	cargo fmt --all

types:
	LANYARD_WRITE_TYPES=1 cargo test --workspace --lib generated_types
