#!/bin/sh
# make-store.sh ARCHIVE: writes a small study, its store and a remote cache, for later releases to
# open. Run it in an empty folder, with prov and the test program `steady` on PATH.
set -eu
export HOME="$PWD/home" LC_ALL=C
unset XDG_CONFIG_HOME PROV_STORE LANGUAGE
mkdir study
cd study
cat >prov.json <<'END'
{"steps": {
  "fill": {"each": {"n": [10, 70000]}, "run": "yes | head -c {{n}} > out/{{n}}; printf x >> ../tally",
           "out": "out/{{n}}", "code_id": "1"},
  "count": {"run": "wc -c out/*; printf x >> ../tally", "in": "out/*", "code_id": "1"}}}
END
printf '2\nLattice="2 0 0 0 4 0 0 0 8"\nGa 0 0 0\nAs 1 1 1\n' >cell.xyz
# A watched step depends on this machine's programs, and so could not hit on another.
prov config run.trace false
prov remote add lab ../cache --upload
prov make
steady released 4
prov push
prov remote remove lab
prov key show >../key
prov structure add cell.xyz
prov add --value '{"big": 123456789012345678901, "zero": -0.0, "text": "é"}'
prov run --code-id 1 -- echo wrong
prov invalidate last --reason 'it is wrong'
prov computer add hpc --host hpc.example.org --scheduler slurm --work-dir /scratch
prov group add paper -w 'label ~ fill*'
prov annotate -g paper -m 'a comment' -e figure=2 --pin
prov config run.linger 7
prov config run.trace --unset
# This one can: its code id stands for its only program. It reads a file that it does not name.
cat >say.sh <<'END'
read -r word <word
echo "$word" >said
printf x >>../said.tally
END
echo one >word
env -i PATH=/usr/bin:/bin HOME="$HOME" "$(command -v prov)" run --code-id 1 -- sh say.sh >printed
echo '# a comment' >>say.sh
env -i PATH=/usr/bin:/bin HOME="$HOME" "$(command -v prov)" accept say.sh --yes -m 'only a comment'
prov gc
rm said ../said.tally
prov export -o ../study.aiida
for id in $(prov query -s id --csv | sed 1d); do
    prov show "$id" --json >"../show $id.json"
done
for words in 'group list' 'computer list' 'why 2' 'lineage 5' 'inspect-hash 2' 'config run.linger'; do
    # shellcheck disable=SC2086
    prov $words --json >"../$words.json"
done
cd ..
rm -r home tally study/out
tar -czf "$1" --owner=0 --group=0 -- *
