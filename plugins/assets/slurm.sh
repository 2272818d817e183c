# shellcheck shell=sh
# The side of the Slurm plugin that runs on the login node. The first argument names a function:
# submit, poll or cancel. A job's name is "prov-" and the name of its folder, which holds:
#   _prov_claim   a link to HOST:PID of the shell that set out to submit it
#   _prov_id      its id, written by that shell and again by the job itself
#   _prov_killed  there if it was killed, and so must not be submitted

TRY_LATER=75 # the status when Slurm may answer later
CLAIM_WAIT_SECONDS=60

# The user's defaults could hide a job, or make a tool wait.
unset SQUEUE_ACCOUNT SQUEUE_LICENSES SQUEUE_NAMES SQUEUE_PARTITION SQUEUE_QOS SQUEUE_STATES
unset SQUEUE_USERS SCANCEL_ACCOUNT SCANCEL_INTERACTIVE SCANCEL_NAME SCANCEL_PARTITION SCANCEL_QOS
unset SCANCEL_STATE SBATCH_WAIT

# Some sites put Slurm on PATH only in a login shell.
for tool in sbatch squeue scancel; do
    command -v $tool >/dev/null && continue
    PATH=$(bash -lc 'printf "\n%s" "$PATH"' </dev/null 2>/dev/null | tail -n 1):$PATH
    if ! command -v $tool >/dev/null; then
        echo "$tool is not on PATH there; is that a Slurm login node?" >&2
        exit 127
    fi
done

# ID  Records the id, prints it and ends the script, unless it is empty.
finish_if_id() {
    [ -n "$1" ] || return 0
    echo "$1" >_prov_id.$$ && mv -f _prov_id.$$ _prov_id
    echo "$1"
    exit 0
}

finish_if_recorded() {
    if [ -s _prov_id ]; then
        finish_if_id "$(cat _prov_id)"
    fi
}

# Ends the script with the id if an earlier attempt got through.
finish_if_submitted() {
    queued=$(squeue --noheader --all --states=all --user="$(id -un)" --name="$job_name" \
        --format=%i) || exit $TRY_LATER
    finish_if_id "$(echo "$queued" | head -n 1)"

    # A job that has left the queue has left its id. Listing the folder makes NFS look again.
    ls >/dev/null
    finish_if_recorded

    finish_if_id "$(sacct --noheader --parsable2 --allocations --starttime=now-30days \
        --name="$job_name" --format=JobID 2>/dev/null | head -n 1)"
}

# An earlier attempt may still be on its way, if only its connection was cut.
wait_for_earlier_attempt() {
    claim=$(readlink _prov_claim)
    [ -n "$claim" ] || return 0
    claim_host=${claim%:*}
    claim_pid=${claim##*:}

    waited=0
    while [ ! -s _prov_id ] && [ $waited -lt $CLAIM_WAIT_SECONDS ]; do
        sleep 1
        waited=$((waited + 1))
        if [ "$claim_host" = "$(uname -n)" ] && ! kill -0 "$claim_pid" 2>/dev/null; then
            break
        fi
    done
}

# Returns only if it is for this shell to submit the job.
claim_submission() {
    ln -s "$(uname -n):$$" _prov_claim 2>/dev/null && return
    wait_for_earlier_attempt
    finish_if_recorded
    finish_if_submitted
    ln -sf "$(uname -n):$$" _prov_claim
}

# SCRIPT
write_batch_script() {
    # shellcheck disable=SC2016
    printf '%s\n' \
        '#!/bin/bash' \
        'echo "$SLURM_JOB_ID" > _prov_id.job && mv -f _prov_id.job _prov_id' \
        "bash $1" >_prov_batch.sh
}

# FOLDER SCRIPT [OPTION]...  Prints the job's id. A job is submitted once, however often this runs.
submit() {
    cd "$1" || exit 1
    job_name=prov-${1##*/}
    script=$2
    shift 2

    claim_submission
    if [ -e _prov_killed ]; then
        echo "the job was killed" >&2
        exit 1
    fi

    log=_prov_slurm.log
    case $PWD in
    *[%\\]*) log=/dev/null ;; # Slurm would read these as a pattern
    esac
    write_batch_script "$script"
    answer=$(sbatch "$@" --parsable --job-name="$job_name" --chdir="$PWD" \
        --output=$log --error=$log _prov_batch.sh 2>_prov_sbatch.log </dev/null)
    # The answer is ID or ID;CLUSTER, perhaps among other lines.
    finish_if_id "$(echo "$answer" | sed -n 's/^\([0-9][0-9]*\)\(;.*\)\{0,1\}$/\1/p')"

    # sbatch can fail after Slurm has taken the job.
    cat _prov_sbatch.log >&2
    finish_if_submitted

    passing='timed out|unable to contact|connection|temporar|try again|MaxSubmit|zero bytes'
    if grep -Eqi "$passing" _prov_sbatch.log; then
        exit $TRY_LATER
    fi
    exit 1
}

# ID FOLDER  Prints a line for each ending that the job's log tells of.
print_logged_endings() {
    if grep -qs 'oom.kill' "$2/_prov_slurm.log"; then
        echo "$1|prov-${2##*/}|OUT_OF_MEMORY"
    fi
    if grep -qs 'DUE TO TIME LIMIT' "$2/_prov_slurm.log"; then
        echo "$1|prov-${2##*/}|TIMEOUT"
    fi
}

# IDS [ID FOLDER]...  Prints ID|NAME|STATE from the queue; for a job that is not there, from its log
# and then from the accounts. IDS is the ids, with commas. If empty, this tests that Slurm answers.
poll() {
    ids=$1
    shift
    if [ -z "$ids" ]; then
        squeue --noheader --user="$(id -un)" >/dev/null || exit $TRY_LATER
        exit 0
    fi

    # A lone id that is unknown is an error, and one in a list is not, so the first is repeated.
    queued=$(squeue --noheader --all --states=all --jobs="$ids,${ids%%,*}" --format='%i|%j|%T') ||
        exit $TRY_LATER
    echo "$queued"

    missing=
    while [ $# -gt 0 ]; do
        case $queued in
        *"$1|prov-${2##*/}|"*) ;;
        *)
            missing=$missing,$1
            print_logged_endings "$1" "$2"
            ;;
        esac
        shift 2
    done
    if [ -n "$missing" ]; then
        sacct --noheader --parsable2 --allocations --jobs="${missing#,}" \
            --format=JobID,JobName,State 2>/dev/null
    fi
    exit 0
}

# FOLDER
cancel() {
    scancel --user="$(id -un)" --name="prov-${1##*/}" || exit $TRY_LATER
}

"$@"
