#!/bin/bash
# conda_test.sh all|some [PIP_OPTION...]: installs the package with pip in a new conda environment,
# and separates from Python and with the command. It needs micromamba, and takes minutes.
#   all   environment.yml: conda-forge's newest compiler and libraries, and none of the system's
#   some  a few of its libraries, with the system's compiler and the system's other libraries
# UNWEAVE_TEST_FOLDER names a folder to keep the environment and the build in.
set -euo pipefail
cd "$(dirname "$0")/.."
project=$PWD kind=${1:-}
case $kind in
  all) packages=(--file environment.yml) ;;
  some)
    scripts/install-packages
    packages=(python=3.12 pip fmt libhwy libiconv libsndfile nlohmann_json tbb)
    ;;
  *) echo "usage: conda_test.sh all|some [PIP_OPTION...]" >&2 && exit 2 ;;
esac
work=${UNWEAVE_TEST_FOLDER:-$(mktemp -d)}
[ -n "${UNWEAVE_TEST_FOLDER:-}" ] || trap 'rm -rf "$work"' EXIT
mkdir -p "$work"
work=$(realpath "$work")
conda=$work/$kind build=$work/$kind-build
[ -d "$conda" ] || micromamba create -q -y -p "$conda" --override-channels -c conda-forge "${packages[@]}"
micromamba run -p "$conda" pip install "$project" -C build-dir="$build" \
  -C cmake.define.UNWEAVE_CUDA=OFF -C cmake.define.CMAKE_CXX_FLAGS_RELEASE=-O0 "${@:2}"

# The environment is not active from here on.
cd "$work"
"$conda/bin/python" - <<'PYTHON'
import numpy as np
import unweave

time = np.arange(16000) / 8000
mixture = (0.3 * np.sin(2 * np.pi * 440 * time) + 0.5 * (time % 0.25 == 0)).astype(np.float32)
unweave.write_audio("mixture.wav", mixture, 8000)
stems = unweave.separate(mixture, 8000, method="hpss")
np.testing.assert_allclose(stems.sum(axis=0), mixture, atol=1e-4)
PYTHON
# A list in UTF-16 needs iconv, and the picture needs the font.
echo mixture.wav | iconv -t UTF-16 >list.txt
"$conda/bin/unweave" separate --list list.txt --method hpss --plot --overwrite -o stems
ls stems/mixture/{harmonic.wav,percussive.wav,*.png}

loaded=$(ldd "$conda"/lib/python3.*/site-packages/unweave/{unweave,_native*.so} |
  sed -nE 's/.* => (.*) \(0x.*/\1/p' | sort -u)
for library in fmt hwy iconv sndfile stdc++; do grep -F "$conda/" <<<"$loaded" | grep -F "/lib$library."; done
if [ "$kind" = all ] && {
  grep -vF "$conda/" <<<"$loaded" | grep -vE '/lib(c|m|mvec|dl|pthread|rt)\.so' ||
    grep -m 9 "^ */usr/" < <("$conda/bin/ninja" -C "$build" -t deps)
}; then
  echo "these came from the system" >&2
  exit 1
fi
echo "The package works in the environment '$kind'."
