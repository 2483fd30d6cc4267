#!/usr/bin/env bash
# Installs the committed project both ways that users do, and runs the main job from another folder.
set -euo pipefail
python=$(realpath --no-symlinks "$1")
project=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"$python" -m pip wheel --quiet --no-deps --wheel-dir dist "$project"
for source in dist/*.whl "git+file://$project"; do
    "$python" -m venv --clear environment
    environment/bin/pip install --quiet "$source"
    environment/bin/python -m tep_runner system=colombian93 algo=hybrid mode=multistage_sc -m seed=1,2,3 stop.lps=20000
done
