# shellcheck shell=bash disable=SC2154
# Runs the jobs of one task of a bundle. The text before this one sets `jobs` to their folders, and
# `lanes` to how many run at once. With no lanes, there is one job, whose status is the task's.
#
# The file _prov_active in a job's folder is not empty while the job may be running. It is written
# before the job looks for _prov_killed, so whoever writes that and then finds it empty is safe.

((${#jobs[@]} > 0)) || exit 0
if ((lanes == 0)); then
    cd "${jobs[0]}" && echo >_prov_active && exec bash _prov_job.sh
    exit 1
fi

grace_tenths=30 # of a second, between asking a job to end and killing it
running=()      # the process group of each running job, by the job's number
looked_at=0     # the second of the last look at those

# A pack that is requeued skips what it has finished. A higher status may come from the signal that
# ended its earlier attempt.
has_finished() {
    local status
    [[ -s $1/_prov_status ]] && read -r status _ <"$1/_prov_status" || return
    [[ $status == [0-9]* ]] && ((status < 128))
}

# A job notes in a file of $notes that it has confirmed its programs, which spares the others that
# start in the same second.
start_job() {
    local number=$1
    echo >"${jobs[number]}/_prov_active" || return
    (
        cd "${jobs[number]}" && bash _prov_job.sh "$notes/$SECONDS" 3>&-
        echo "$number" >&3
    ) &
    running[number]=$!
}

stop_job() {
    local number=$1 group=-${running[$1]} tenths
    kill -TERM -- "$group"
    for ((tenths = 0; tenths < grace_tenths; tenths++)); do
        kill -0 -- "$group" || break
        sleep 0.1
    done
    ((tenths < grace_tenths)) || kill -KILL -- "$group"
    : >"${jobs[number]}/_prov_active"
} 2>/dev/null

# Stops the jobs that were killed, and forgets those that ended without saying so.
look_at_jobs() {
    local number
    for number in "${!running[@]}"; do
        if [[ -e ${jobs[number]}/_prov_killed ]]; then
            stop_job "$number"
        fi
        kill -0 "${running[number]}" 2>/dev/null || unset 'running[number]'
    done
}

# COUNT  Waits until no more than that many jobs are running.
wait_until_at_most() {
    local number
    while ((${#running[@]} > $1)); do
        if read -r -t 1 -u 3 number && [[ -n $number ]]; then
            unset 'running[number]'
        fi
        if ((SECONDS != looked_at)); then
            looked_at=$SECONDS
            look_at_jobs
        fi
    done
}

# A scheduler may signal only this shell's own process group.
end_by_signal() {
    local group
    for group in "${running[@]}"; do
        kill -TERM -- "-$group" 2>/dev/null
    done
    exit 143
}

# Each job says through a pipe that it has ended.
notes=$(mktemp -d "${TMPDIR:-/tmp}/prov.XXXXXX" || mktemp -d "$PWD/prov.XXXXXX") || exit
trap 'rm -rf "$notes"' EXIT
trap end_by_signal TERM
mkfifo "$notes/ended" && exec 3<>"$notes/ended" || exit

set -m # gives each job a process group of its own
for next in "${!jobs[@]}"; do
    has_finished "${jobs[next]}" && continue
    wait_until_at_most $((lanes - 1))
    start_job "$next"
done
wait_until_at_most 0
wait
: >_prov_status
