/* A job's id is its process id, which it keeps as the target of the link _prov_pid in its folder.
 * The file _prov_status appears there when the job has ended. */
#include "cluster/direct.h"

#include <prov/job.h>
#include <string.h>

/* Takes the folder and the script, and prints the id. Only one starter can make the link, so a job
 * starts once however often it is submitted. It gets a session of its own where that is possible,
 * and so outlives prov and its terminal. */
static const char submit_script[] =
    "cd \"$1\" || exit\n"
    "command -v bash > /dev/null || { echo 'bash is not installed'; exit 1; }\n"
    "nohup $(command -v setsid) sh -c 'ln -s $$ _prov_pid && exec bash \"$0\"' \"$2\""
    " < /dev/null > /dev/null 2>&1 &\n"
    "while test ! -L _prov_pid && kill -0 $! 2> /dev/null; do sleep 0.002; done\n"
    "readlink _prov_pid || { echo \"cannot start a job in $1\"; exit 1; }";

/* A shell function that takes a folder, sets $pid, and tells whether the job is alive. The id may
 * since have gone to another process, or to a zombie; neither works in the folder. */
#define ALIVE_FUNCTION                                                                             \
    "alive() {\n"                                                                                  \
    "    pid=$(readlink \"$1/_prov_pid\") || return\n"                                             \
    "    if test -d /proc/self; then test \"/proc/$pid/cwd\" -ef \"$1\"; else kill -0 $pid; fi\n"  \
    "}\n"

/* clang-format off */

/* Takes folders, and prints a letter for each: running, ended or lost. It looks for the status a
 * second time, as the job may have ended in between. */
static const char poll_script[] =
    ALIVE_FUNCTION
    "for folder; do\n"
    "    if test ! -e \"$folder/_prov_status\" && alive \"$folder\"; then printf R\n"
    "    elif test -e \"$folder/_prov_status\"; then printf E\n"
    "    else printf L\n"
    "    fi\n"
    "done";

/* Takes a folder. Ends the job's process group, or the job alone if it leads none. What has not
 * ended after three seconds is killed. */
static const char cancel_script[] =
    ALIVE_FUNCTION
    "alive \"$1\" || exit 0\n"
    "target=-$pid\n"
    "kill -0 $target 2> /dev/null || target=$pid\n"
    "kill -TERM $target || ! alive \"$1\" || exit\n"
    "tenths=0\n"
    "while test $tenths -lt 30 && kill -0 $target 2> /dev/null; do\n"
    "    sleep 0.1\n"
    "    tenths=$((tenths + 1))\n"
    "done\n"
    "test $tenths -lt 30 || kill -KILL $target || :";

/* clang-format on */

static int submit_job(char **id, prov_site *site, const char *folder, const char *script,
                      const char *options)
{
    const char *const arguments[] = {folder, script, NULL};

    (void)options;
    int rc = prov_site_run(NULL, id, site, submit_script, arguments);
    if (rc == PROV_EFAILED)
        return PROV_EINVAL; /* the code for a job that is refused */
    if (rc < 0)
        return rc;

    (*id)[strcspn(*id, "\n")] = '\0';
    return PROV_OK;
}

static prov_job_state state_of_letter(char letter)
{
    switch (letter) {
    case 'R':
        return PROV_JOB_RUNNING;
    case 'E':
        return PROV_JOB_ENDED;
    default:
        return PROV_JOB_LOST;
    }
}

static int poll_jobs(prov_job_state *states, prov_site *site, const char *const *folders,
                     const char *const *ids, size_t count)
{
    char *letters = NULL;

    (void)ids;
    int rc = prov_site_run(NULL, &letters, site, poll_script, folders);
    if (rc == PROV_OK)
        for (size_t i = 0; i < count && letters[i]; i++)
            states[i] = state_of_letter(letters[i]);
    prov_free(letters);
    return rc;
}

static int cancel_job(prov_site *site, const char *folder, const char *id)
{
    const char *const arguments[] = {folder, NULL};

    (void)id;
    return prov_site_run(NULL, NULL, site, cancel_script, arguments);
}

const prov_scheduler prov__direct = {
    PROV_SCHEDULER("direct", "Start each job at once, in the background"),
    .submit = submit_job,
    .poll = poll_jobs,
    .cancel = cancel_job,
};
