#include "share/background.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/strings.h"
#include "file/path.h"
#include "process/session.h"
#include "store/lock.h"

/* The file that holds this code: the library, or a program that it is linked into. */
static char *find_own_file(void)
{
    static const char in_this_file = 0;
    struct link_map *map;
    Dl_info info;

    if (!dladdr1(&in_this_file, &info, (void **)&map, RTLD_DL_LINKMAP))
        return NULL;
    return realpath(*map->l_name ? map->l_name : "/proc/self/exe", NULL);
}

/* NULL if there is none. */
static char *find_command_near(const char *file)
{
    static const char *const places[] = {"../bin/prov", "../../bin/prov"};
    int folder_length = (int)(prov__path_leaf(file) - file);

    for (size_t i = 0; i < PROV__COUNT(places); i++) {
        char *path = NULL;
        int rc = prov__string_printf(&path, "%.*s%s", folder_length, file, places[i]);

        if (rc == PROV_OK && access(path, X_OK) == 0)
            return path;
        free(path);
    }
    return NULL;
}

/* The `prov` that was installed with this library, or else the one on PATH. NULL without memory. */
static char *find_command(void)
{
    char *own_file = find_own_file();
    char *command = own_file ? find_command_near(own_file) : NULL;

    free(own_file);
    return command ? command : strdup("prov");
}

/* The sender must not keep the host's files open: a reader of its pipes would wait for it. */
static bool detach_from_files(posix_spawn_file_actions_t *actions)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (posix_spawn_file_actions_addopen(actions, fd, "/dev/null", O_RDWR, 0) != 0)
            return false;
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 34
    if (posix_spawn_file_actions_addclosefrom_np(actions, STDERR_FILENO + 1) != 0)
        return false;
#endif
    return true;
}

/* Runs a shell in a session of its own, and waits for it. */
static void run_shell(const char *const *arguments, const posix_spawn_file_actions_t *actions)
{
    posix_spawnattr_t attributes;
    pid_t pid;

    if (posix_spawnattr_init(&attributes) != 0)
        return;
    if (posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID) == 0 &&
        posix_spawn(&pid, "/bin/sh", actions, &attributes, (char *const *)arguments, environ) ==
            0) {
        while (waitpid(pid, NULL, 0) < 0 && errno == EINTR)
            continue;
    }
    posix_spawnattr_destroy(&attributes);
}

/* The shell ends at once, so the host program is left with no child to reap. */
static void start_sender(const char *command, const char *store_path)
{
    const char *script = "\"$0\" --store \"$1\" push --no-wait &";
    const char *arguments[] = {"sh", "-c", script, command, store_path, NULL};
    posix_spawn_file_actions_t actions;

    if (posix_spawn_file_actions_init(&actions) != 0)
        return;
    if (detach_from_files(&actions))
        run_shell(arguments, &actions);
    posix_spawn_file_actions_destroy(&actions);
}

void prov__push_in_background(prov_store *store, bool last)
{
    prov__session *session = store->session;

    /* Inside a transaction, a sender would not yet see what is waiting. */
    if (!store->has_unsent || PROV__DB(store)->depth > 0)
        return;
    if (!last && session->pushed_at && prov__elapsed() - session->pushed_at < PROV__SECOND)
        return;
    store->has_unsent = false;
    session->pushed_at = prov__elapsed();

    /* A sender that is running looks for more work before it ends. */
    if (prov__sender_is_busy(&store->core))
        return;

    char *command = find_command();
    if (command)
        start_sender(command, store->core.path);
    free(command);
}
