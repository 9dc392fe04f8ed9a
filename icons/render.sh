#!/bin/sh
# Renders the PNG, ico and icns files from the SVG sources beside them. Needs Node.js.
set -eu
cd "$(dirname "$0")"
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT

render() {
  npx --yes @tauri-apps/cli@2.13.1 icon --output "$out" "$@"
}

render app.svg
for file in 32x32.png 128x128.png icon.png icon.ico icon.icns; do
  cp "$out/$file" .
done

for source in tray/*.svg; do
  render --png 64 "$source"
  cp "$out/64x64.png" "${source%.svg}.png"
done
