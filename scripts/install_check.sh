#!/usr/bin/env bash
# Installs the committed project with its oldest dependencies, and runs each kind of job from another folder.
# Then installs it both ways that users do, and runs the main job on the same MLflow store.
set -euo pipefail
python=$(realpath --no-symlinks "$1")
project=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"$python" -m pip wheel --quiet --no-deps --wheel-dir dist "$project"

# The oldest version of each dependency that pyproject.toml allows, under each kind of run.
"$python" - "$project/pyproject.toml" >oldest.txt <<'END'
import re, sys, tomllib
project = tomllib.load(open(sys.argv[1], "rb"))["project"]
for each in [*project["dependencies"], *project["optional-dependencies"]["ac"]]:
    print(re.sub(r">=([^,]+).*", r"==\1", each))
END
"$python" -m venv --clear environment
environment/bin/pip install --quiet --requirement oldest.txt dist/*.whl
environment/bin/python -m tep_runner -m algo=hybrid,anneal,milp mode=static_sc stop.lps=5000 2>&1 | tee log.txt
environment/bin/python -m tep_runner system=garver6_ac mode=static_resched mode.network=ac algo=cha 2>&1 | tee -a log.txt
environment/bin/python -m tep_runner system=custom system.path="$project/examples/valley.xlsx" mode=static_resched \
    system.draws=300 system.load_spread=0.1 stop.lps=2000 2>&1 | tee -a log.txt
environment/bin/python -m tep_runner.report
if grep " failed (" log.txt; then exit 1; fi # a figure or study that fails is only a warning

# These come last, since a newer MLflow opens the store of an older one, but not the other way round.
for source in dist/*.whl "git+file://$project"; do
    "$python" -m venv --clear environment
    environment/bin/pip install --quiet "$source"
    environment/bin/python -m tep_runner system=colombian93 algo=hybrid mode=multistage_sc -m seed=1,2,3 stop.lps=20000
done
