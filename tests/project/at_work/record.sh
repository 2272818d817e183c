#!/bin/sh
# record.sh ARCHIVE: leaves work under way for a later release to take up: jobs that have ended and
# are not collected, and a remote. A job's folder is known by its absolute path, so run this in an
# empty /srv, such as one that bubblewrap gives. The release's prov must be on PATH, and its example
# plugin on PROV_PLUGIN_PATH.
set -eu
export HOME=/srv/home LC_ALL=C
unset XDG_CONFIG_HOME PROV_STORE LANGUAGE
mkdir /srv/sharer /srv/jobs

cd /srv/sharer
sh "$(dirname "$0")/share.sh"
prov key show >../key

cd /srv/jobs
printf '#!/bin/sh\nprintf x >> /srv/tally\nexec sh\n' >code
chmod +x code
echo input >in
prov run --on localhost --detach --code-id 1 -i in -o out -- sh -c 'printf x >> /srv/tally; cp in out; echo printed'
prov launch sum.retry code=./code x=-5 --detach
until [ "$(find .prov/work -name _prov_status | wc -l)" = 2 ]; do sleep 1; done

cd /srv
rm -r home sharer tally
tar -czf "$1" --owner=0 --group=0 -- *
