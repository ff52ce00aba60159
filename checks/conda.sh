#!/usr/bin/env bash
# Runs the workflow with `--sdm conda` and without it, and compares their tables. Needs conda on the
# path. Arguments go to Snakemake, and a file among them needs its full path.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$root"
for folder in plain conda; do
    mkdir "$work/$folder"
    cp checks/random_features.py "$work/$folder" # the model that study.yaml names
done

snakemake "$@" --cores all --quiet all --directory "$work/plain"
PYTHONPATH="$root/src" snakemake "$@" --cores all --quiet all --directory "$work/conda" --sdm conda
compgen -G "$work/conda/.snakemake/conda/*/bin/python" >/dev/null # so an environment was built
diff --recursive "$work"/{plain,conda}/results/tables
echo "The tables in conda equal the plain ones."
