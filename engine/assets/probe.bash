# shellcheck shell=bash
# Identifies programs and files on the computer where they are used.
# Arguments: a folder for remembered digests, then a letter and a name for each subject.
# Prints lines of NUMBER KEY VALUE [NAME], where NUMBER counts the subjects from 0.
set +e
memory=$1
shift

sum() { if type sha256sum >/dev/null 2>&1; then sha256sum; else shasum -a 256; fi; }

# A digest is remembered under its file's stamp, once the file has been still for a minute.
digest() {
    local stamp note value
    stamp=$(stat -Lc '%i %s %y %z %Z' -- "$1" 2>/dev/null)
    note=$memory/${stamp//[!0-9]/_}
    if [[ -z $stamp || ! -s $note ]] || ! read -r value <"$note"; then
        value=$(sum <"$1") || return
        value=sha256:${value%% *}
        if [[ -n $stamp ]] && ((${stamp##* } < $(date +%s) - 60)) &&
            [[ $stamp == "$(stat -Lc '%i %s %y %z %Z' -- "$1")" ]]; then
            { mkdir -p -- "$memory" && echo "$value" >"$note.$$" && mv -- "$note.$$" "$note"; } 2>/dev/null
        fi
    fi
    echo "$value"
}

report() {
    local value
    value=$(digest "$3") || exit
    echo "$1 $2 $value${4:+ $4}"
}

# Those that the program itself names, other than the language runtimes.
libraries() {
    local loaded name path
    loaded=$(ldd "$2" 2>/dev/null | sed -n 's/^[[:space:]]*\([^ ]*\) => \(\/.*\) (0x.*/\1 \2/p' |
        grep -Ev '^lib(c|m|mvec|dl|pthread|rt|util|resolv|gcc_s|atomic|stdc\+\+|c\+\+|c\+\+abi|gfortran|quadmath|gomp|omp|iomp5|ifcore|ifcoremt|ifport|intlc)\.' |
        LC_ALL=C sort)
    [[ -n $loaded ]] || return 0
    while read -r name path; do
        if head -c 8388608 "$2" | LC_ALL=C grep -qaF -- "$name"; then report "$1" library "$path" "$name"; fi
    done <<<"$loaded"
}

program() {
    local key=digest path=$2 line word depth
    for ((depth = 0; depth < 5; depth++)); do
        report "$1" "$key" "$path"
        LC_ALL=C IFS= read -r -n 255 line <"$path"
        [[ $line == '#!'* ]] || break
        read -r word line <<<"${line:2}"
        while [[ -n $line && (${word##*/} == env || $word == -* || $word == *=*) ]]; do
            read -r word line <<<"$line"
        done
        key=interpreter
        path=$(type -P -- "$word") || return 0
    done
    libraries "$1" "$path"
    if [[ ${path##*/} == python* && -e ${path%/*}/../pyvenv.cfg ]]; then echo "$1 environment - ${path%/*}"; fi
}

folder() {
    local value
    value=$(find -L "$2" -type f -print0 | LC_ALL=C sort -z | while IFS= read -r -d '' file; do
        printf '%s\0' "$file"
        digest "$file"
    done | sum)
    echo "$1 file sha256:${value%% *}"
}

echo "0 platform - $(uname -sm)"
echo "0 locale - ${LC_ALL:-${LANG:-C}}"
number=0
for subject; do
    name=${subject:1}
    case $subject in
    [Pp]*) if found=$(type -P -- "$name") && [[ -f $found ]]; then program $number "$found"; fi ;;
    *) if [[ -f $name ]]; then report $number file "$name"; elif [[ $subject == F* && -d $name ]]; then folder $number "$name"; fi ;;
    esac
    number=$((number + 1))
done
