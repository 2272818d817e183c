#!/bin/sh
# Fills the remote ../cache with each kind of object. Any release of prov can run this, in an empty
# folder. A code id keeps each hash the same on every machine.
set -eu
export LC_ALL=C
prov init
echo declared >declared
echo found >found

prov run --code-id 1 -i declared -o large -- sh -c 'seq 20000 > large; echo printed'
prov run --code-id 1 --trace -- sh -c "cat fo''und"
prov run --code-id 1 -- echo wrong
prov gc

prov remote add lab ../cache --upload
prov push --all
prov invalidate last --reason 'it is wrong'
prov push
