#!/bin/bash
# Makes target/venv, with the tools that the scripts need and the Python code for proto/.
set -euo pipefail
cd "$(dirname "$0")/.."

python3 -m venv target/venv
export PATH=$PWD/target/venv/bin:$PATH
pip install --quiet --disable-pip-version-check --requirement scripts/requirements.txt
site=$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
python -m grpc_tools.protoc -Iproto --python_out="$site" --grpc_python_out="$site" \
    --mypy_out=quiet:"$site" --mypy_grpc_out=quiet:"$site" proto/sawmill/v1/*.proto
touch "$site"/sawmill/{__init__.py,py.typed,v1/__init__.py}
