/* The local transport and the direct scheduler: this machine, with no queue. */
#include <stdlib.h>
#include <string.h>

#include "builtin.h"
#include "shell.h"

static int run(int *status, char **errors, prov_site *site, const char *line, int input,
               prov_write_fn *write, void *context)
{
    int rc = prov__shell_converse(status, errors,
                                  (const char *[]){"/bin/sh", "-c", PROV__SHELL_READER, NULL}, line,
                                  input, write, context);

    (void)site;
    return rc == PROV_OK && *status == 255
               ? prov_error_set(PROV_EIO, "a shell was ended by a signal")
               : rc;
}

const prov_transport prov__local = {PROV_TRANSPORT("local", "This machine"), run};

/* Only one starter can make the link, so a job starts once however often it is submitted. It gets a
 * session of its own where that is possible, and so outlives prov and its terminal. */
static int submit(char **id, prov_site *site, const char *folder, const char *script,
                  const char *options)
{
    static const char line[] =
        "cd \"$1\" || exit; command -v bash > /dev/null || { echo 'bash is not installed'; exit 1; "
        "}\n"
        "nohup $(command -v setsid) sh -c 'ln -s $$ _prov_pid && exec bash \"$0\"' \"$2\" < "
        "/dev/null > /dev/null 2>&1 &\n"
        "while test ! -L _prov_pid && kill -0 $! 2> /dev/null; do sleep 0.002; done\n"
        "readlink _prov_pid || { echo \"cannot start a job in $1\"; exit 1; }";
    int rc = prov_site_run(NULL, id, site, line, (const char *[]){folder, script, NULL});

    (void)options;
    if (rc == PROV_OK)
        (*id)[strcspn(*id, "\n")] = '\0';
    return rc == PROV_EFAILED ? PROV_EINVAL : rc;
}

/* The id may since have gone to another process, or to a zombie; neither works in the folder. */
#define IS_ALIVE                                                                                   \
    "alive() { pid=$(readlink \"$1/_prov_pid\") && if test -d /proc/self; then test "              \
    "\"/proc/$pid/cwd\" -ef \"$1\"; else kill -0 $pid; fi; }\n"

static int poll(prov_job_state *states, prov_site *site, const char *const *folders,
                const char *const *ids, size_t count)
{
    static const char line[] =
        IS_ALIVE "for f; do if test ! -e \"$f/_prov_status\" && alive \"$f\"; then printf R; elif "
                 "test -e \"$f/_prov_status\"; then printf E; else printf L; fi; done";
    char *letters;
    int rc = prov_site_run(NULL, &letters, site, line, folders);

    (void)ids;
    for (size_t i = 0; rc == PROV_OK && i < count && letters[i]; i++)
        states[i] = letters[i] == 'R'   ? PROV_JOB_RUNNING
                    : letters[i] == 'E' ? PROV_JOB_ENDED
                                        : PROV_JOB_LOST;
    prov_free(letters);
    return rc;
}

static int cancel(prov_site *site, const char *folder, const char *id)
{
    (void)id;
    return prov_site_run(NULL, NULL, site,
                         IS_ALIVE "! alive \"$1\" || kill -TERM -$pid || kill -TERM $pid || :",
                         (const char *[]){folder, NULL});
}

const prov_scheduler prov__direct = {
    PROV_SCHEDULER("direct", "Start each job at once, in the background"), submit, poll, cancel};
