/* Uploads go on after the program that made the results has ended, so a process of their own makes
 * them. */
#include <dlfcn.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "file/path.h"
#include "share/share.h"
#include "store/lock.h"

/* The command that was installed with this library, or else the one on PATH. */
static char *find_command(void)
{
    static const char anchor = 0;
    const char *const places[] = {"../bin/prov", "../../bin/prov"};
    char *path = NULL;
    Dl_info info;

    for (size_t i = 0; i < PROV__COUNT(places) && dladdr(&anchor, &info) && info.dli_fname; i++) {
        if (prov__string_printf(&path, "%.*s%s",
                                (int)(prov__path_leaf(info.dli_fname) - info.dli_fname),
                                info.dli_fname, places[i]) == PROV_OK &&
            access(path, X_OK) == 0)
            return path;
        prov__string_set(&path, NULL);
    }
    return strdup("prov");
}

/* Through a shell that ends at once, so that the host has no child to reap; and with none of its
 * files. */
static void start(const char *command, const char *store)
{
    const char *arguments[] = {"sh",    "-c",  "\"$0\" --store \"$1\" push --no-wait &",
                               command, store, NULL};
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    int error = 0;
    pid_t pid;

    if (posix_spawn_file_actions_init(&actions) != 0)
        return;
    for (int fd = 0; fd < 3; fd++)
        error |= posix_spawn_file_actions_addopen(&actions, fd, "/dev/null", O_RDWR, 0);
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 34
    error |= posix_spawn_file_actions_addclosefrom_np(&actions, 3);
#endif
    if (!error && posix_spawnattr_init(&attributes) == 0) {
        if (posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID) == 0 &&
            posix_spawn(&pid, "/bin/sh", &actions, &attributes, (char *const *)arguments,
                        environ) == 0)
            while (waitpid(pid, NULL, 0) < 0 && errno == EINTR)
                continue;
        posix_spawnattr_destroy(&attributes);
    }
    posix_spawn_file_actions_destroy(&actions);
}

void prov__push_in_background(prov_store *store, bool last)
{
    prov__session *session = store->session;
    char *command;

    if (!store->has_unsent || PROV__DB(store)->depth > 0 ||
        (!last && session->pushed_at && prov__elapsed() - session->pushed_at < PROV__SECOND))
        return;
    store->has_unsent = false;
    session->pushed_at = prov__elapsed();
    if (prov__sender_is_busy(&store->core) || !(command = find_command()))
        return;
    start(command, store->core.path);
    free(command);
}
