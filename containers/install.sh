#!/bin/sh
# install.sh SOURCE PREFIX: compiles pycoop, and installs it with its locked dependencies into a new
# environment at PREFIX. The build tools live in another one, which is removed.
set -eu
source=$1
prefix=$2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

python3 -m venv "$scratch/tools"
python3 -m venv --without-pip "$prefix"
pip="$scratch/tools/bin/pip --disable-pip-version-check --quiet"

$pip install --require-hashes --only-binary :all: -r "$source/containers/build.txt"
$pip wheel --no-build-isolation --no-deps --wheel-dir "$scratch/wheels" "$source"
$pip --python "$prefix/bin/python" install --require-hashes --only-binary :all: \
    -r "$source/containers/requirements.txt"
$pip --python "$prefix/bin/python" install --no-deps "$scratch"/wheels/pycoop-*.whl
chmod -R a+rX "$prefix"
