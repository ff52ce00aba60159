#!/usr/bin/env bash
# Installs the committed project from a wheel and from git, each into a new environment inside a
# folder with an awkward name, and runs the paper's table there, and a study with a user's model.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
python3 -m pip wheel --quiet --no-deps --wheel-dir "$work" "git+file://$root"

for package in "$work"/*.whl "git+file://$root"; do
    folder="$(mktemp -d "$work/XXXX")/user's folder"
    mkdir "$folder"
    cd "$folder"
    python3 -m venv env
    env/bin/python -m pip install --quiet "$package"
    env/bin/python -c "from kernel_ngrc import NGRC; NGRC(degree=1).fit(range(20)).forecast(1)"
    env/bin/kernel-ngrc run paper --quiet all
    [ "$(grep -c ',fixed,ok,' results/tables/paper.csv)" = 9 ]
    env/bin/kernel-ngrc init
    env/bin/kernel-ngrc run results/tables/errors.csv --quiet all
    grep -q '^rossler,ngrc,search,ok,' results/tables/errors.csv
    cp "$root"/checks/{study.yaml,random_features.py} .
    env/bin/kernel-ngrc run --configfile study.yaml --quiet all
    [ "$(grep -c ',mine,fixed,' results/tables/study.csv)" = 12 ]
    [ "$(grep -c ',failed,' results/tables/study.csv)" = 0 ]
    test -s results/figures/study_lorenz.pdf
    echo "Works: $package"
done
