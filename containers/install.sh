#!/bin/sh
# install.sh SOURCE PREFIX: compiles pycoop, and installs it with its locked dependencies into a new
# environment at PREFIX. The build tools live in another one, which is removed.
set -eu
source=$1
prefix=$2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# tools/build-image leaves this where a site has a certificate authority of its own.
[ ! -f "$source/containers/ca.pem" ] || export PIP_CERT="$source/containers/ca.pem"

python3 -m venv "$scratch/tools"
python3 -m venv --without-pip "$prefix"
pip="$scratch/tools/bin/pip --disable-pip-version-check --quiet"

$pip install --require-hashes --only-binary :all: -r "$source/containers/build.txt"
$pip wheel --no-build-isolation --no-deps --wheel-dir "$scratch/wheels" "$source"
$pip --python "$prefix/bin/python" install --require-hashes --only-binary :all: \
    -r "$source/containers/requirements.txt"
$pip --python "$prefix/bin/python" install --no-deps "$scratch"/wheels/pycoop-*.whl

# Much of the libraries is their own tests, notebook widgets and sample data.
cd "$prefix"/lib/python*/site-packages
find . -type d -name tests -prune -exec rm -rf {} +
rm -rf "$prefix/share" plotly/labextension plotly/package_data/datasets plotly/package_data/widgetbundle.js
chmod -R a+rX "$prefix"
