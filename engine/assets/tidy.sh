# shellcheck shell=sh
# Removes the folders of jobs whose results are safe, unless a job made other files too.
#
# The arguments are the work folder, the jobs' folders in one word, the name of the folder in each
# that a job ran in, and then the paths of the results. Prints the path of one other file for each
# job that has any.

cd "$1" || exit
named=$2
inside=$3
shift 3
rm -rf -- "$@"

# One find serves all the jobs.
jobs=
tops=
set --
for job in $named; do
    if [ -e "$job/_prov_began" ] && [ -d "$job/$inside" ]; then
        jobs="$jobs $job"
        tops="$tops $job/$inside"
        set -- "$@" -o -path "$job/*" -newer "$job/_prov_began"
    fi
done
[ $# -gt 0 ] || exit 0
shift

# shellcheck disable=SC2086 # these names are plain
others=$(find $tops -type f \( "$@" \)) || exit
others=$(printf '%s\n' "$others" | awk -F / '!seen[$2]++')

set --
for job in $jobs; do
    case $others in
    *"$job/"*) ;;
    *) set -- "$@" "$job" ;;
    esac
done
rm -rf -- "$@"
printf '%s\n' "$others"
