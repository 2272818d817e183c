#include "store/folder.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "file/path.h"

bool prov__folder_holds(const char *folder, const char *name)
{
    char *path;

    if (prov__path_join(&path, folder, name) < 0)
        return false;

    bool found = access(path, F_OK) == 0;
    free(path);
    return found;
}

int prov__core_path(char **out, const prov__core *core, const char *name)
{
    return prov__path_join(out, core->path, name);
}

int prov__core_make_folder(bool *is_new, const prov__core *core, const char *path)
{
    bool made = mkdir(path, core->folder_mode) == 0;

    if (is_new)
        *is_new = made;
    if (made)
        (void)chmod(path, core->folder_mode); /* whatever the umask */
    else if (errno != EEXIST)
        return prov__fail_errno("cannot make the folder '%s'", path);
    return PROV_OK;
}

void prov__notice(const prov__core *core, const char *format, ...)
{
    char message[2 * PROV__MESSAGE_SIZE];
    va_list arguments;

    if (!core->notice)
        return;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    core->notice(message, core->context);
}
