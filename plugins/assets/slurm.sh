# shellcheck shell=sh
# The side of the Slurm plugin that runs on the login node. The first argument names a function.
# Status 75 means that Slurm may answer later. A job's name is its tag: "prov-" and its folder's name.
unset SQUEUE_ACCOUNT SQUEUE_LICENSES SQUEUE_NAMES SQUEUE_PARTITION SQUEUE_QOS SQUEUE_STATES SQUEUE_USERS
unset SCANCEL_ACCOUNT SCANCEL_INTERACTIVE SCANCEL_NAME SCANCEL_PARTITION SCANCEL_QOS SCANCEL_STATE SBATCH_WAIT
for tool in sbatch squeue scancel; do
    command -v $tool >/dev/null && continue
    PATH=$(bash -lc 'printf "\n%s" "$PATH"' </dev/null 2>/dev/null | tail -n 1):$PATH
    command -v $tool >/dev/null || { echo "$tool is not on PATH there; is that a Slurm login node?" >&2 && exit 127; }
done

answer() {
    echo "$1" >_prov_id.$$ && mv -f _prov_id.$$ _prov_id
    echo "$1"
    exit 0
}

# Ends with the id if an earlier attempt got through. A job that has left the queue has left its id.
look_for_tag() {
    listed=$(squeue --noheader --all --states=all --user="$(id -un)" --name="$tag" --format=%i) || exit 75
    [ -z "$listed" ] || answer "$(echo "$listed" | head -n 1)"
    ls >/dev/null
    [ ! -s _prov_id ] || answer "$(cat _prov_id)"
    listed=$(sacct --noheader --parsable2 --allocations --starttime=now-30days --name="$tag" --format=JobID 2>/dev/null | head -n 1)
    [ -z "$listed" ] || answer "$listed"
}

# An earlier attempt may still be on its way, if only its connection was cut.
outwait_earlier_attempt() {
    claim=$(readlink _prov_claim)
    waited=0
    while [ ! -s _prov_id ] && [ $waited -lt 60 ] && [ -n "$claim" ]; do
        sleep 1
        waited=$((waited + 1))
        [ "${claim%:*}" != "$(uname -n)" ] || kill -0 "${claim##*:}" 2>/dev/null || break
    done
}

# FOLDER SCRIPT [OPTION]...
submit() {
    cd "$1" || exit 1
    tag=prov-${1##*/}
    script=$2
    shift 2
    if ! ln -s "$(uname -n):$$" _prov_claim 2>/dev/null; then
        outwait_earlier_attempt
        [ ! -s _prov_id ] || answer "$(cat _prov_id)"
        look_for_tag
        ln -sf "$(uname -n):$$" _prov_claim
    fi
    [ ! -e _prov_killed ] || { echo "the job was killed" >&2 && exit 1; }
    log=_prov_slurm.log
    case $PWD in *[%\\]*) log=/dev/null ;; esac # Slurm would read these as a pattern
    # shellcheck disable=SC2016
    printf '#!/bin/bash\necho "$SLURM_JOB_ID" > _prov_id.job && mv -f _prov_id.job _prov_id\nbash %s\n' "$script" >_prov_batch.sh
    id=$(sbatch "$@" --parsable --job-name="$tag" --chdir="$PWD" --output=$log --error=$log _prov_batch.sh 2>_prov_sbatch.log </dev/null)
    id=$(echo "$id" | sed -n 's/^\([0-9][0-9]*\)\(;.*\)\{0,1\}$/\1/p')
    [ -z "$id" ] || answer "$id"
    cat _prov_sbatch.log >&2
    look_for_tag
    if grep -Eqi 'timed out|unable to contact|connection|temporar|try again|MaxSubmit|zero bytes' _prov_sbatch.log; then exit 75; fi
    exit 1
}

# IDS [ID FOLDER]...  Prints ID|NAME|STATE, from the queue, else the accounts, else the job's log.
poll() {
    [ -n "$1" ] || { squeue --noheader --user="$(id -un)" >/dev/null || exit 75; exit 0; }
    # A lone id that is unknown is an error, and one in a list is not.
    listed=$(squeue --noheader --all --states=all --jobs="$1,${1%%,*}" --format='%i|%j|%T') || exit 75
    echo "$listed"
    missing=
    shift
    while [ $# -gt 0 ]; do
        case $listed in *"$1|prov-${2##*/}|"*) ;; *)
            missing=$missing,$1
            for sign in 'oom.kill:OUT_OF_MEMORY' 'DUE TO TIME LIMIT:TIMEOUT'; do
                if grep -qs "${sign%:*}" "$2/_prov_slurm.log"; then echo "$1|prov-${2##*/}|${sign#*:}"; fi
            done
            ;;
        esac
        shift 2
    done
    [ -z "$missing" ] || sacct --noheader --parsable2 --allocations --jobs="${missing#,}" --format=JobID,JobName,State 2>/dev/null
    exit 0
}

# FOLDER
cancel() {
    scancel --user="$(id -un)" --name="prov-${1##*/}" || exit 75
}

"$@"
