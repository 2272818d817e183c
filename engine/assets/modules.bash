# shellcheck shell=bash
# Only a login shell is sure to know the command `module`. Its profile may set PATH outright, so
# only the folders that it adds are taken from it.
if ! type module >/dev/null 2>&1; then
    prov_path=$PATH
    # shellcheck source=/dev/null
    . /etc/profile >&2 || :

    prov_added=
    IFS=: read -ra prov_folders <<<"$PATH"
    for prov_folder in "${prov_folders[@]}"; do
        [[ :$prov_path: == *:"$prov_folder":* ]] || prov_added+=$prov_folder:
    done
    PATH=$prov_added$prov_path
fi
