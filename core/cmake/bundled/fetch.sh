#!/usr/bin/env bash
# usage: fetch.sh FOLDER
#
# Puts the sources for a bundled build into FOLDER. They are Debian 12's, with its patches, and come
# from the Debian archive that this machine's apt already uses. It needs dpkg-dev, tcl, make and a C
# compiler. It does not need root, and leaves apt's own files alone.
set -euo pipefail

suite=bookworm
packages=(sqlite3 libsodium jansson cjson cmocka)

if (($# != 1)) || [[ -e $1 ]]; then
    echo "usage: fetch.sh FOLDER, where FOLDER does not exist yet" >&2
    exit 2
fi

release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
# shellcheck disable=SC2016 # these are apt's fields
archive=$(apt-get indextargets --no-release-info --format '$(RELEASE) $(REPO_URI)' |
    awk -v ours="$release" '$1 == ours && !found { print $2; found = 1 }')
if [[ ! -f /etc/debian_version || -z $archive ]]; then
    echo "fetch.sh: apt has no Debian archive; see docs/installing.md for another way" >&2
    exit 1
fi

mkdir -p "$(dirname "$1")"
work=$(mktemp -d "$(realpath "$1").XXXXXX")
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/apt/lists/partial" "$work/sources"
echo "deb-src $archive $suite main" >"$work/apt/sources.list"

apt=(apt-get -qq -o "Dir::Etc::SourceList=$work/apt/sources.list" -o Dir::Etc::SourceParts=-
    -o "Dir::State::Lists=$work/apt/lists" -o "Dir::Cache=$work/apt" -o "APT::Sandbox::User=$(id -un)")
"${apt[@]}" update
(cd "$work/sources" && "${apt[@]}" source "${packages[@]}")
find "$work/sources" -maxdepth 1 -type f -delete

# Debian has SQLite's own tree, from which the single file is made.
(cd "$work"/sources/sqlite3-* && ./configure --disable-tcl --disable-readline && make sqlite3.c)

mv "$work/sources" "$1"
