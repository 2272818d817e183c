#include "checkout/claiming.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "checkout/names.h"
#include "store/interruption.h"
#include "store/path_claims.h"

#define COMMAND_LINE_SHOWN 160

/* The start of a process's command line, or "" if it is on another host or cannot be seen. */
static void read_command_line(char out[COMMAND_LINE_SHOWN], pid_t pid)
{
    char path[64];
    ssize_t size = 0;

    snprintf(path, sizeof path, "/proc/%ld/cmdline", (long)pid);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd >= 0) {
        size = read(fd, out, COMMAND_LINE_SHOWN - 1);
        close(fd);
    }
    if (size <= 0) {
        *out = '\0';
        return;
    }
    for (ssize_t i = 0; i < size; i++)
        if (out[i] == '\0')
            out[i] = ' ';
    out[size - 1] = '\0';
}

static void announce(const prov__core *core, const prov__claim_obstacle *obstacle)
{
    const char *path = prov__path_for_table(core, obstacle->path);
    char command_line[COMMAND_LINE_SHOWN];

    read_command_line(command_line, obstacle->holder);
    prov__notice(core, "waiting for process %ld, whose outputs overlap '%s'%s%s",
                 (long)obstacle->holder, path, *command_line ? ": " : "", command_line);
}

int prov__claim_paths_once(prov__claim_attempts *attempts, prov_store *store,
                           const prov__strings *paths)
{
    prov__claim_obstacle obstacle;
    int rc = prov__paths_try_claim(&obstacle, &store->core, paths);

    attempts->won = rc == PROV_OK && !obstacle.path;
    if (rc < 0 || attempts->won)
        return rc;

    /* The other run needs the database in order to finish, and a batch has locked that. */
    if (store->batches > 0)
        return prov__fail(PROV_EBUSY,
                          "process %ld is writing '%s', and a batch cannot wait for it; "
                          "commit the batch first",
                          (long)obstacle.holder, obstacle.path);
    attempts->has_waited = true;
    if (obstacle.holder && obstacle.holder != attempts->announced) {
        attempts->announced = obstacle.holder;
        announce(&store->core, &obstacle);
    }
    return PROV_OK;
}

int prov__claim_paths(prov_store *store, const prov__strings *paths)
{
    prov__claim_attempts attempts = {0};

    for (int attempt = 0;; attempt++) {
        int rc = prov__claim_paths_once(&attempts, store, paths);

        if (rc < 0 || attempts.won)
            return rc;
        if ((rc = prov__interruption_check(&store->core)) < 0)
            return rc;
        prov__back_off(attempt);
    }
}
