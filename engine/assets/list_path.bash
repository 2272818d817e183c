# shellcheck shell=bash
# Prints each name in the folders of PATH on a line of its own. The last line is "/" if a folder
# could not be listed.
set +e +u
echo
IFS=: read -ra folders <<<"$PATH:"
for folder in "${folders[@]}"; do
    [[ -d ${folder:-.} ]] || continue
    if ! QUOTING_STYLE=literal command ls -fa -- "${folder:-.}/" 2>/dev/null; then
        echo /
        break
    fi
done
