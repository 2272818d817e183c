#!/bin/sh
# A tour of prov. Run it in an empty folder, with prov and lj_eos on PATH; ./dev demo does that.
set -eu
unset PROV_STORE

step() { printf '\n== %s\n' "$*"; }

# Shows a command and runs it. Its output is also kept in last.txt.
show() {
    echo "\$ $*"
    "$@" >last.txt
    cat last.txt
}

# The node of the point at a distance of 1.09 in the last table.
middle_point() { awk '$1 == "point" && $2 == "1.0900" { print $4 }' last.txt; }

prov init 2>/dev/null

step "1. A script with a helper, and nothing declared"
echo 'cutoff=6' >helper.sh
cat >area.sh <<'END'
. ./helper.sh
echo $((cutoff * cutoff)) >area.txt
END
show prov run sh area.sh

step "2. The same again is a hit, which brings back the file that the script wrote"
rm area.txt
show prov run sh area.sh
show cat area.txt

step "3. After an edit to the helper it runs again, and prov says why"
echo 'cutoff=12' >helper.sh
show prov run sh area.sh
show prov why last

step "4. From C, the equation of state of a Lennard-Jones crystal (textbook: 1.09 sigma, -8.61 epsilon)"
show lj_eos
first=$(middle_point)

step "5. The same again: every calculation is cloned from the first run"
show lj_eos

step "6. A shorter cutoff is other work, and prov says exactly how it differs"
show lj_eos 10
show prov inspect-hash "$first" "$(middle_point)"

step "7. One point is taken out of use. It alone runs again: the fit gets equal inputs, so it hits"
show prov invalidate "$first" --reason suspect-machine
show lj_eos

rm last.txt
