# shellcheck shell=sh
# The side of the Slurm plugin that runs on the login node. The first argument names a function:
# submit, array_limit, list_queue, look_up or cancel.
#
# A job's name is "prov-" and the name of its folder, which holds:
#   _prov_claim[.N]     links to HOST:PID of each shell that set out to submit it
#   _prov_id            its id, written by that shell and again by the job itself
#   _prov_killed        there if it was killed, and so must not be submitted
#   _prov_refused       there if it is an array that Slurm refused, which must not be tried again
#   _prov_ended[.TASK]  there once it has run to its end
#   _prov_slurm[.TASK].log

TRY_LATER=75 # the status when Slurm may answer later
NO_ROOM=76   # and when the user has as many jobs as they may have

# How many seconds to wait for an earlier attempt to submit, on another host and on this one.
FAR_CLAIM_WAIT=60
NEAR_CLAIM_WAIT=600

# How many seconds a cancelled job may take to begin to stop, and to have stopped.
CANCEL_WAIT=5
STOP_WAIT=120

# Slurm's tools take most of their options from variables too, and sbatch passes these on to srun.
# They could hide a job, repeat it, or change what it runs on, and none of them is hashed. So only
# those stay that say how to reach Slurm, or what prov's own unhashed options say. That also drops
# what describes the job that prov itself may be running in.
drop_users_defaults() {
    for name in $(env | sed -n 's/^\(S[A-Z]*_[A-Za-z0-9_]*\)=.*/\1/p'); do
        case $name in
        SLURM_CONF | SLURM_CONF_SERVER | SLURM_JWT | SLURM_CLUSTERS | SLURM_MPI_TYPE) ;;
        SBATCH_ACCOUNT | SBATCH_PARTITION | SBATCH_QOS | SBATCH_RESERVATION | SBATCH_WCKEY) ;;
        SBATCH_TIMELIMIT | SBATCH_MEM_PER_* | SBATCH_REQUEUE | SBATCH_NO_REQUEUE) ;;
        SLURM_* | SBATCH_* | SRUN_* | SQUEUE_* | SCANCEL_* | SACCT_* | SCONTROL_*) unset "$name" ;;
        esac
    done
}

# Some sites put Slurm on PATH only in a login shell. A job still gets the PATH with which its
# programs were identified.
find_tools() {
    job_path=$PATH
    for tool in sbatch squeue scancel; do
        command -v $tool >/dev/null && continue
        PATH=$PATH:$(bash -lc 'printf "\n%s" "$PATH"' </dev/null 2>/dev/null | tail -n 1)
        if ! command -v $tool >/dev/null; then
            echo "$tool is not on PATH there; is that a Slurm login node?" >&2
            exit 127
        fi
    done
}

# ---- Submitting ----

# TEXT  If a line starts with a job's id, records that id, prints it and ends the script.
finish_if_id() {
    id=$(echo "$1" | sed -n 's/^\([0-9][0-9]*\)\([;_].*\)\{0,1\}$/\1/p' | head -n 1)
    [ -n "$id" ] || return 0
    echo "$id" >_prov_id.$$ && mv -f _prov_id.$$ _prov_id
    echo "$id"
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
        --format=%F) || exit $TRY_LATER
    finish_if_id "$queued"

    # A job that has left the queue has left its id. Listing the folder makes NFS look again.
    ls >/dev/null
    finish_if_recorded

    finish_if_id "$(sacct --noheader --parsable2 --allocations --starttime=now-30days \
        --name="$job_name" --format=JobID 2>/dev/null)"
}

# LINK  Waits for the attempt that made a claim, which may be on its way even if its connection was
# cut. Succeeds if that attempt is over and has left its claim, and fails if it has taken it back.
claim_is_abandoned() {
    holder=$(readlink "$1") || return
    limit=$FAR_CLAIM_WAIT
    pid=
    if [ "${holder%:*}" = "$(uname -n)" ]; then
        limit=$NEAR_CLAIM_WAIT
        pid=${holder##*:}
    fi

    waited=0
    while [ $waited -lt $limit ] && [ "$(readlink "$1")" = "$holder" ]; do
        sleep 1
        waited=$((waited + 1))
        finish_if_recorded
        if [ -n "$pid" ] && [ ! -d "/proc/$pid" ] && ! kill -0 "$pid" 2>/dev/null; then
            break
        fi
    done
    [ "$(readlink "$1")" = "$holder" ]
}

# Returns only if it is for this shell to submit the job. An abandoned claim is never replaced, as
# two could do that at once. The next number is claimed instead.
claim_submission() {
    finish_if_recorded
    claim=_prov_claim
    abandoned=0
    until ln -s "$(uname -n):$$" $claim 2>/dev/null; do
        if [ ! -L $claim ]; then
            ln -s "$(uname -n):$$" $claim && break
            [ -L $claim ] || exit $TRY_LATER
        fi
        if [ -L _prov_claim.$((abandoned + 1)) ] || claim_is_abandoned $claim; then
            abandoned=$((abandoned + 1))
            claim=_prov_claim.$abandoned
        fi
    done
    [ $abandoned = 0 ] || finish_if_submitted
}

# STATUS  Ends an attempt that has certainly made no job.
give_up() {
    [ "$tasks" = 1 ] || : >_prov_refused
    rm -f "$claim"
    exit "$1"
}

# SCRIPT  A task's program does not see that it is in an array, as that is no part of its key.
write_batch_script() {
    cat >_prov_batch.sh <<END
#!/bin/bash
if [ ! -s _prov_id ]; then
    echo "\${SLURM_ARRAY_JOB_ID:-\$SLURM_JOB_ID}" > "_prov_id.job\$SLURM_JOB_ID"
    mv -f "_prov_id.job\$SLURM_JOB_ID" _prov_id
fi
task=\$SLURM_ARRAY_TASK_ID
unset \${!SLURM_ARRAY_@}
bash $1 \$task
status=\$?
[ \$status -ge 128 ] || : > "_prov_ended\${task:+.\$task}"
exit \$status
END
}

# FOLDER SCRIPT TASKS [OPTION]...  Prints the job's id. With more than one task it is an array.
# A job is submitted once, however often this runs.
submit() {
    cd "$1" || exit 1
    job_name=prov-${1##*/}
    script=$2
    tasks=$3
    shift 3

    claim_submission
    if [ -e _prov_killed ]; then
        echo "the job was killed" >&2
        give_up 1
    fi
    [ ! -e _prov_refused ] || give_up $NO_ROOM

    log=_prov_slurm.log
    if [ "$tasks" != 1 ]; then
        log=_prov_slurm.%a.log
        set -- "$@" --array="0-$((tasks - 1))"
    fi
    case $PWD in
    *[%\\]*) log=/dev/null ;; # Slurm would read these as a pattern
    esac

    write_batch_script "$script"
    sbatch=$(command -v sbatch)
    finish_if_id "$(PATH=$job_path "$sbatch" "$@" --parsable --job-name="$job_name" \
        --chdir="$PWD" --output=$log --error=$log _prov_batch.sh 2>_prov_sbatch.log </dev/null)"

    if grep -Eo '[A-Za-z]*(Max|Grp)Submit[A-Za-z]*' _prov_sbatch.log >&2; then
        give_up $NO_ROOM
    fi

    # sbatch can fail after Slurm has taken the job.
    cat _prov_sbatch.log >&2
    finish_if_submitted

    passing='timed out|unable to contact|connection|temporar|try again|zero bytes'
    if grep -Eqi "$passing" _prov_sbatch.log; then
        exit $TRY_LATER
    fi

    # The cause may be one that no option of prov's shows.
    env | sed -n 's/^SBATCH_[A-Z_]*=.*/(the environment there sets &)/p' >&2
    give_up 1
}

# Prints each limit on the size of an array that Slurm shows.
array_limit() {
    scontrol show config 2>/dev/null |
        sed -n -e 's/^MaxArraySize *= *//p' -e 's/.*max_array_tasks=\([0-9]*\).*/\1/p'
}

# ---- Asking ----

# OPTION...  Prints ID|NAME|STATE|REASON for each job, and each task of an array, that they select.
list_jobs() {
    squeue --noheader --all --array --states=all --format='%i|%j|%T|%r' "$@"
}

list_queue() {
    list_jobs --user="$(id -un)" || exit $TRY_LATER
}

# FOLDER  Whether another user submitted its job.
is_anothers() {
    # shellcheck disable=SC3067 # every sh has -O
    if [ -e "$1/_prov_id" ]; then
        [ ! -O "$1/_prov_id" ]
    else
        # shellcheck disable=SC2010 # only the message tells a closed folder from a missing one
        LC_ALL=C ls -d "$1/." 2>&1 | grep -q 'Permission denied'
    fi
}

# If Slurm does not say, they may be.
jobs_are_private() {
    ! scontrol show config 2>/dev/null | grep '^PrivateData' | grep -qv jobs
}

# ID FOLDER  Prints a line for each ending that the job's log tells of. Sets $task to the suffix of
# the job's files.
print_logged_endings() {
    case $1 in
    *_*) task=.${1#*_} ;;
    *) task= ;;
    esac

    [ -s "$2/_prov_slurm$task.log" ] || return 0
    if grep -qs 'DUE TO TIME LIMIT' "$2/_prov_slurm$task.log"; then
        echo "$1|prov-${2##*/}|TIMEOUT"
    elif grep -qs 'oom.kill' "$2/_prov_slurm$task.log"; then
        echo "$1|prov-${2##*/}|OUT_OF_MEMORY"
    fi
}

# LIST ID  Sets $list to the list with the job that ID is or belongs to. Each item follows a comma.
add_to_list() {
    case $1, in
    *",${2%_*},"*) list=$1 ;;
    *) list=$1,${2%_*} ;;
    esac
}

# [ID FOLDER]...  Prints what the queue shows of those jobs that are another user's. Sets $all to
# the list of all the jobs, and $others to that of those.
list_others_jobs() {
    all=
    others=
    while [ $# -gt 0 ]; do
        add_to_list "$all" "$1"
        all=$list
        if is_anothers "$2"; then
            add_to_list "$others" "$1"
            others=$list
        fi
        shift 2
    done

    # A lone id that is unknown is an error, and one in a list is not, so the last is repeated.
    [ -z "$others" ] || list_jobs --jobs="${others##*,}$others" || exit $TRY_LATER
}

# [ID FOLDER]...  For jobs that are not among the user's in the queue. Prints lines like those of
# list_jobs, of which the first about a job counts. Those after "accounts" are from sacct.
look_up() {
    list_others_jobs "$@"
    may_be_hidden=false
    if [ -n "$others" ] && jobs_are_private; then
        may_be_hidden=true
    fi

    while [ $# -gt 0 ]; do
        print_logged_endings "$1" "$2"
        if $may_be_hidden && is_anothers "$2" && [ ! -e "$2/_prov_ended$task" ]; then
            echo "$1|prov-${2##*/}|HIDDEN"
        fi
        shift 2
    done

    echo accounts
    sacct --noheader --parsable2 --allocations --jobs="${all#,}" \
        --format=JobID,JobName,State 2>/dev/null
    exit 0
}

# ---- Cancelling ----

# FOLDER [TASK_ID]  Cancels the job, or one task of it, and waits until it has stopped.
cancel() {
    job_name=prov-${1##*/}
    if is_anothers "$1"; then
        echo "it is another user's" >&2
        exit 1
    fi

    # scancel succeeds if it finds nothing, and may fail for a job that has ended. The queue decides.
    scancel --user="$(id -un)" --name="$job_name" ${2:+"$2"}
    ended='COMPLETED|CANCELLED|FAILED|TIMEOUT|DEADLINE|OUT_OF_ME|NODE_FAIL|BOOT_FAIL|PREEMPTED'
    waited=0
    while :; do
        queued=$(list_jobs --user="$(id -un)" --name="$job_name") || exit $TRY_LATER
        state=$(echo "$queued" | grep "^${2:-[0-9_]*}|" | cut -d '|' -f 3 | grep -Ev "^($ended)" |
            sort | tail -n 1)
        [ -n "$state" ] || exit 0

        limit=$CANCEL_WAIT
        [ "$state" != COMPLETING ] || limit=$STOP_WAIT
        if [ $waited -ge $limit ]; then
            echo "it is still $state after $waited seconds" >&2
            exit 1
        fi
        sleep 1
        waited=$((waited + 1))
    done
}

drop_users_defaults
find_tools
"$@"
