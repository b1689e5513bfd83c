#!/bin/bash
# prove_server_test.sh UNWEAVE: the script's steps on the CPU, and then with stand-ins for a GPU and
# NVIDIA's tools, of which one fails.
# shellcheck disable=SC2016
set -euo pipefail
script=$(readlink -f "$(dirname "$0")/../tools/prove-server")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
mkdir bin
stand_in() { printf '#!/bin/bash\n%s\n' "$2" >"bin/$1" && chmod +x "bin/$1"; }
# The other tests run validate and bench in full.
stand_in unweave 'set -- "${@/#cuda/cpu}"
case $1 in
  validate) [[ $* == *--only* ]] || set -- "$@" --only stft,update ;;
  bench)
    if [[ $* == *--kernels* ]]; then
      echo "{\"kernel\":\"a.cu:1 <f>\",\"of_workload\":\"$2\",\"calls\":3,\"seconds\":0.5,\"share\":1.0}"
      set -- bench nmf-kl-clip --json
    fi
    [[ $* == *--iterations* ]] || set -- "$@" --iterations 1 ;;
  separate) sleep 0.3 && set -- "$@" --method hpss ;;
esac
exec "$REAL" "$@"'
export REAL=$1 UNWEAVE=$scratch/bin/unweave TMPDIR=$scratch
holds() { jq -e "$1" "a folder/proof.json" >/dev/null || { echo "not so: $1" >&2 && false; }; }
of() { echo "(.steps[] | select(.name == \"$1\"))"; }

BACKEND=cpu CLIPS=1 "$script" "a folder" | tail -n 1 | grep '^incomplete (memcheck skipped, .*corpus too short'
test "$(ls "a folder")" = $'proof.html\nproof.json'
holds "(.passed | not) and .verdict == \"incomplete\" and $(of corpus).rows[0].done == 1"
holds "$(of validate-reduced).rows | length > 3 and all(.passed and .precision == \"reduced\")"
holds "$(of bench).rows[0] | .seconds > 0 and .processor != null"
holds '[.steps[] | select(.name | startswith("method-")).rows[0].workload] == ["separate", "array", "gss", "snmf2d"]'
holds "$(of pytorch) | .result == \"skipped\" or .rows[0].speed_up > 0"
grep -q '<td>nmf-kl-wide' "a folder/proof.html"

stand_in compute-sanitizer '[ "$2" != memcheck ] || exec "${@:7}"
printf "Race in <kernel> \"a\\\\b\"\t\377\n"; exit 1'
stand_in ncu '[ "$1 $2" = "--clock-control none" ] && exec "${@:13}"'
stand_in nvidia-smi 'printf "%s\n" 0 0 80 0 100 0'
if PATH=$scratch/bin:$PATH CLIPS=50000 CORPUS_SECONDS=4 "$script" "a folder"; then
  echo "a step failed, and the script did not" >&2
  exit 1
fi
holds ".verdict == \"failed\" and [.steps[] | select(.result == \"failed\").name] - [\"pytorch\", \"tensors\"] == [\"racecheck\"]"
holds "$(of racecheck).log == \"Race in <kernel> \\\"a\\\\b\\\"\\t\\n\""
# On a busy machine, four seconds may be too short beside the start.
holds "$(of corpus) | .rows[0].left > 0 and (.result == \"too short\" or .rows[1].times_real_time > 0)"
holds "$(of corpus).rows[-1].gpu_busy_percent == 60 and $(of nsight-compute).result == \"passed\""
grep -qF 'Race in &lt;kernel&gt;' "a folder/proof.html"
test "$(grep -cF '<td>a.cu:1 &lt;f&gt;<td>3' "a folder/proof.html")" -eq 4
