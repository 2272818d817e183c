# shellcheck shell=bash
# Identifies programs and files on the computer where they are used.
#
# The first argument is a folder for remembered digests. Each of the others is a subject: a letter,
# then a name. P and p are programs, F is a file or a folder, and f is a file. A subject that is not
# there gets no line.
#
# Prints these lines, where NUMBER counts the subjects from 0:
#   0 platform - SYSTEM MACHINE
#   0 locale - NAME
#   NUMBER file DIGEST
#   NUMBER digest DIGEST          of a program
#   NUMBER interpreter DIGEST     of what the #! line of the one before names
#   NUMBER library DIGEST NAME    of the last of those
#   NUMBER environment - FOLDER   if the last is the Python of a virtual environment

# The job's prelude comes before this text, and may leave the shell in any state. With pipefail, or
# with another IFS, libraries and interpreters would go unnoticed.
set +e +u +o pipefail
shopt -u nocasematch
IFS=$' \t\n'

digests_folder=$1
shift

settled_seconds=60   # a file that changed more lately may change again and keep its stamp
header_bytes=8388608 # how far into a program the names of its libraries are looked for
programs_max=5       # in a chain of scripts and their interpreters

# In the system's folders, these libraries come with a language, and do not count.
runtimes='c|m|mvec|dl|pthread|rt|util|resolv|gcc_s|atomic|stdc\+\+|c\+\+|c\+\+abi'
runtimes+='|gfortran|quadmath|gomp|omp|iomp5|ifcore|ifcoremt|ifport|intlc'

sha256_of_input() {
    if type sha256sum >/dev/null 2>&1; then
        sha256sum
    else
        shasum -a 256
    fi
}

# A file's inode, size and times. The last field is when it last changed, in seconds.
stamp_of() {
    stat -Lc '%i %s %y %z %Z' -- "$1"
}

# Remembers a digest, if its file has been still for a while and did not change as it was read.
remember_digest() {
    local path=$1 stamp=$2 note=$3 digest=$4
    local changed_at=${stamp##* }

    [[ -n $stamp ]] || return
    ((changed_at < $(date +%s) - settled_seconds)) || return
    [[ $stamp == "$(stamp_of "$path")" ]] || return

    {
        mkdir -p -- "$digests_folder" && echo "$digest" >"$note.$$" && mv -- "$note.$$" "$note"
    } 2>/dev/null
}

digest_of() {
    local path=$1
    local stamp note digest

    stamp=$(stamp_of "$path" 2>/dev/null)
    note=$digests_folder/${stamp//[!0-9]/_}
    if [[ -n $stamp && -s $note ]] && read -r digest <"$note"; then
        echo "$digest"
        return
    fi

    digest=$(sha256_of_input <"$path") || return
    digest=sha256:${digest%% *}
    remember_digest "$path" "$stamp" "$note" "$digest"
    echo "$digest"
}

# Prints the line for one file. A file that cannot be read ends the probe with a failure.
report_file() {
    local number=$1 key=$2 path=$3 name=${4-}
    local digest

    digest=$(digest_of "$path") || exit
    echo "$number $key $digest${name:+ $name}"
}

# Whether the library NAME at PATH is a language's runtime, and not a user's with a name like one.
is_runtime() {
    local name=$1 path=$2
    local folder=${path%/*}

    case $path in
    /lib/* | /lib64/* | /usr/lib/* | /usr/lib64/*)
        [[ $name =~ ^lib($runtimes)\. ]]
        return
        ;;
    esac

    case $name in
    lib[cm].so.6 | libgcc_s.so.1 | libstdc++.so.[0-9] | libc++.so.1 | libc++abi.so.1) ;;
    libgfortran.so.[0-9] | libquadmath.so.0 | libgomp.so.1 | libomp.so.5 | libiomp5.so) ;;
    libifcore.so.5 | libifcoremt.so.5 | libifport.so.5 | libintlc.so.5) ;;
    libmvec.so.1 | libdl.so.2 | libpthread.so.0 | librt.so.1 | libutil.so.1 | libresolv.so.2)
        [[ -e $folder/libc.so.6 ]]
        ;;
    libatomic.so.1) [[ -e $folder/libgcc_s.so.1 ]] ;;
    libomp.so) [[ -e $folder/libiomp5.so ]] ;;
    *) false ;;
    esac
}

# Prints "NAME PATH" for each library that a program loads.
loaded_libraries() {
    ldd "$1" 2>/dev/null |
        sed -n 's/^[[:space:]]*\([^ ]*\) => \(\/.*\) (0x.*/\1 \2/p' |
        LC_ALL=C sort
}

# Only the libraries that the program itself names count, and not those that they load in turn.
report_libraries() {
    local number=$1 program=$2
    local loaded name path

    loaded=$(loaded_libraries "$program")
    [[ -n $loaded ]] || return 0

    while read -r name path; do
        is_runtime "$name" "$path" && continue
        if head -c "$header_bytes" "$program" | LC_ALL=C grep -qaF -- "$name"; then
            report_file "$number" library "$path" "$name"
        fi
    done <<<"$loaded"
}

report_program() {
    local number=$1 path=$2
    local key=digest
    local line word depth

    for ((depth = 0; depth < programs_max; depth++)); do
        report_file "$number" "$key" "$path"

        LC_ALL=C IFS= read -r -n 255 line <"$path"
        [[ $line == '#!'* ]] || break

        # The interpreter is the first word that is not `env`, or a flag or variable for it.
        read -r word line <<<"${line:2}"
        while [[ -n $line && (${word##*/} == env || $word == -* || $word == *=*) ]]; do
            read -r word line <<<"$line"
        done
        key=interpreter
        path=$(type -P -- "$word") || return 0
    done

    report_libraries "$number" "$path"
    if [[ ${path##*/} == python* && -e ${path%/*}/../pyvenv.cfg ]]; then
        echo "$number environment - ${path%/*}"
    fi
}

# Prints the path and the digest of each file below a folder, in an order that no locale changes.
list_folder() {
    local path

    find -L "$1" -type f -print0 | LC_ALL=C sort -z | while IFS= read -r -d '' path; do
        printf '%s\0' "$path"
        digest_of "$path"
    done
}

report_folder() {
    local number=$1 folder=$2
    local digest

    digest=$(list_folder "$folder" | sha256_of_input)
    echo "$number file sha256:${digest%% *}"
}

report_subject() {
    local number=$1 kind=${2:0:1} name=${2:1}
    local path

    if [[ $kind == [Pp] ]]; then
        if path=$(type -P -- "$name") && [[ -f $path ]]; then
            report_program "$number" "$path"
        fi
    elif [[ -f $name ]]; then
        report_file "$number" file "$name"
    elif [[ $kind == F && -d $name ]]; then
        report_folder "$number" "$name"
    fi
}

echo "0 platform - $(uname -sm)"
echo "0 locale - ${LC_ALL:-${LANG:-C}}"

number=0
for subject; do
    report_subject "$number" "$subject"
    number=$((number + 1))
done
