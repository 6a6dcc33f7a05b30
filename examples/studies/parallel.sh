#!/bin/sh
# Runs a study in N shards with GNU parallel, and merges them:
#
#   sh examples/studies/parallel.sh 9 examples/studies/li-ye-yu.toml --data-dir DATA --rolling
#
# To use other machines that see this folder, set PARALLEL="--sshlogin node1,node2 --workdir .".
set -eu
shards=$1
shift
seq "$shards" | parallel --quote hjmkit study "$@" --dir "shards/{}" --shard "{}/$shards" >/dev/null
hjmkit study "$@" --dir work --merge shards/* --report study.html
