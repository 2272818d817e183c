/* The local transport and the direct scheduler: this machine, with no queue. */
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "builtin.h"

static int start_shell(pid_t *pid, int output, const char *line)
{
    const char *arguments[] = {"sh", "-c", line, NULL};
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);

    if (error)
        return error;
    if (!(error = posix_spawn_file_actions_adddup2(&actions, output, 1)) &&
        !(error = posix_spawn_file_actions_adddup2(&actions, output, 2)) &&
        !(error = posix_spawn_file_actions_addopen(&actions, 0, "/dev/null", O_RDONLY, 0)))
        error = posix_spawn(pid, "/bin/sh", &actions, NULL, (char *const *)arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

static int read_all(char **out, int fd)
{
    char block[4096];
    size_t size;
    FILE *text = open_memstream(out, &size);
    ssize_t got;

    if (!text)
        return ENOMEM;
    while ((got = read(fd, block, sizeof block)) > 0 || (got < 0 && errno == EINTR))
        fwrite(block, 1, got > 0 ? (size_t)got : 0, text);
    return fclose(text) == 0 ? 0 : ENOMEM;
}

static int run(int *status, char **output, prov_site *site, const char *line)
{
    int ends[2], error, ended = 0;
    pid_t pid = 0;

    (void)site;
    if (pipe2(ends, O_CLOEXEC) < 0)
        return prov_error_from_errno(errno, "cannot start a shell");
    error = start_shell(&pid, ends[1], line);
    close(ends[1]);
    if (!error)
        error = read_all(output, ends[0]);
    close(ends[0]);
    while (pid > 0 && waitpid(pid, &ended, 0) < 0)
        if (errno != EINTR) {
            error = errno;
            break;
        }
    *status = WIFEXITED(ended) ? WEXITSTATUS(ended) : 128 + WTERMSIG(ended);
    return error ? prov_error_from_errno(error, "cannot run a shell") : PROV_OK;
}

static int put(prov_site *site, const char *local, const char *remote)
{
    return prov_site_run(NULL, NULL, site, "mkdir -p -- \"$2\" && cp -RP -- \"$1\"/. \"$2\"",
                         (const char *[]){local, remote, NULL});
}

static int get(prov_site *site, const char *remote, const char *const *patterns, const char *local)
{
    static const char line[] =
        "cd \"$1\" 2> /dev/null || exit 0; IFS=; for f in $3; do test -e \"$f\" || continue; "
        "d=$2/$(dirname -- \"$f\"); mkdir -p -- \"$d\" && cp -RL -- \"$f\" \"$d\" || exit; done";
    int rc = PROV_OK;

    for (; *patterns && rc == PROV_OK; patterns++)
        rc =
            prov_site_run(NULL, NULL, site, line, (const char *[]){remote, local, *patterns, NULL});
    return rc;
}

const prov_transport prov__local = {PROV_TRANSPORT("local", "This machine"), run, put, get};

/* Only one starter can make the link, so a job starts once however often it is submitted. It gets a
 * session of its own where that is possible, and so outlives prov and its terminal. */
static int submit(char **id, prov_site *site, const char *folder, const char *script,
                  const char *options)
{
    static const char line[] =
        "cd \"$1\" || exit; command -v bash > /dev/null || { echo 'bash is not installed'; exit 1; "
        "}\n"
        "nohup $(command -v setsid) sh -c 'ln -s $$ _prov_pid && exec bash \"$0\"' \"$2\" > "
        "/dev/null 2>&1 &\n"
        "while test ! -L _prov_pid && kill -0 $! 2> /dev/null; do sleep 0.002; done\n"
        "readlink _prov_pid || { echo \"cannot start a job in $1\"; exit 1; }";
    int rc = prov_site_run(NULL, id, site, line, (const char *[]){folder, script, NULL});

    (void)options;
    if (rc == PROV_OK)
        (*id)[strcspn(*id, "\n")] = '\0';
    return rc;
}

/* The id may since have gone to another process, or to a zombie; neither works in the folder. */
static int poll(bool *ended, prov_site *site, const char *folder, const char *id)
{
    static const char line[] =
        "test -e \"$1/_prov_status\" && exit 3; if test -d /proc/self; then "
        "test \"/proc/$2/cwd\" -ef \"$1\"; else kill -0 \"$2\"; fi || exit 3";
    int status, rc = prov_site_run(&status, NULL, site, line, (const char *[]){folder, id, NULL});

    *ended = rc == PROV_OK && status == 3;
    return rc;
}

const prov_scheduler prov__direct = {
    PROV_SCHEDULER("direct", "Start each job at once, in the background"), submit, poll};
