#!/usr/bin/env bash
# Usage: fuzz/run.sh TARGET [SECONDS] [libFuzzer options]
set -euo pipefail
cd "$(dirname "$0")/.."
target=${1:?name a target: expression, table, workbook, model, fit or plan}
seconds=${2:-600}
shift $(($# < 2 ? $# : 2))

length=2048
case $target in
    expression) seeds=(fuzz/seeds/expression/*) length=256 ;;
    table) seeds=(fuzz/seeds/table/* tests/fixtures/data/*.{csv,txt}) ;;
    workbook) seeds=(fuzz/seeds/workbook/* tests/fixtures/data/*.xls*) length=16384 ;;
    model) seeds=(fuzz/seeds/model/* tests/formats/model-*.toml src/realization/catalogue/*.toml) ;;
    fit) seeds=(tests/formats/*/fit-*.json) length=16384 ;;
    plan) seeds=(tests/formats/*/plan.toml examples/studies/*.toml) ;;
    *) echo "error: there is no target $target" >&2 && exit 2 ;;
esac
mkdir -p "fuzz/corpus/$target"
cp --backup=numbered "${seeds[@]}" "fuzz/corpus/$target"
[ -e fuzz/Cargo.lock ] || cp Cargo.lock fuzz

RAYON_NUM_THREADS=1 exec nice -n 19 cargo fuzz run -O -s none --codegen-units 16 "$target" -- \
    -max_total_time="$seconds" -max_len="$length" -rss_limit_mb=1024 -timeout=30 -print_final_stats=1 "$@"
