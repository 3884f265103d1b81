#!/usr/bin/env bash
# Runs one spec at several values of beta, and collects a line of JSON from each run.
# Usage: batch.sh [SPEC] [FOLDER]
set -uo pipefail
spec=${1:-seir}
folder=${2:-outputs/batch}
mkdir -p "$folder"

status=0
for beta in 0.2 0.4 0.6; do
    nsfd run "$spec" --set "beta=$beta" --out "$folder/beta-$beta" --json --no-plot || status=$?
done > "$folder/results.jsonl"

python3 - "$folder/results.jsonl" <<'PYTHON'
import json, sys

print("beta,R0,peak")
for record in map(json.loads, open(sys.argv[1])):
    if record["status"] == "ok":
        peak = record["runs"][0]["maximum"]["I"]
        print(record["spec"]["parameters"]["beta"], record["R0"], peak, sep=",")
PYTHON
exit $status
