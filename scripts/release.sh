#!/bin/bash
# Builds dist/sawmill-VERSION-TARGET.tar.gz and its checksum, and prints the archive's path.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo build --release --locked
binary=${CARGO_TARGET_DIR:-target}/release/sawmill
name=$("$binary" --version | tr ' ' -)-$(rustc --print host-tuple)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

mkdir -p dist "$stage/$name"/{completions,proto}
cp -r "$binary" README.md LICENSE docs deploy examples "$stage/$name"
cp -r proto/sawmill "$stage/$name/proto"
for shell in bash zsh fish; do "$binary" completions "$shell" >"$stage/$name/completions/sawmill.$shell"; done
tar --create --gzip --file "dist/$name.tar.gz" --directory "$stage" "$name"
(cd dist && sha256sum "$name.tar.gz" >"$name.tar.gz.sha256")
echo "$PWD/dist/$name.tar.gz"
