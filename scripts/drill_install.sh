#!/bin/bash
# Installs the last commit with cargo, unpacks a release archive, and runs both outside the checkout.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

tar --extract --file "$("$root/scripts/release.sh")"
cargo install --quiet --locked --git "file://$root" --root installed sawmill
published=$(awk -F'\t' '$1 == "paths" && $2 == 14 && $3 == 14 { print $4 }' "$root/tests/data/grid-counts.tsv")
for binary in installed/bin/sawmill sawmill-*/sawmill; do
    [[ $("$binary" run grid 14 --workers 2) == "$published" ]]
    echo "$binary gives the published count"
done
