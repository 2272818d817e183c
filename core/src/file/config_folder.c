#include "file/config_folder.h"

#include <pwd.h>
#include <stdbool.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/error.h"
#include "base/strings.h"

#define ACCOUNT_TEXT_SIZE 4096

static bool is_absolute(const char *path)
{
    return path && path[0] == '/';
}

int prov__config_folder_path(char **out, const char *name)
{
    *out = NULL;

    const char *base = getenv("XDG_CONFIG_HOME");
    if (is_absolute(base))
        return prov__string_printf(out, "%s/prov/%s", base, name);

    const char *home = getenv("HOME");
    struct passwd account;
    struct passwd *found = NULL;
    char account_text[ACCOUNT_TEXT_SIZE];

    if (!is_absolute(home) &&
        getpwuid_r(geteuid(), &account, account_text, sizeof account_text, &found) == 0)
        home = found ? found->pw_dir : NULL;
    if (!home)
        return prov__fail(PROV_EIO, "there is no home folder for keys; set HOME");
    return prov__string_printf(out, "%s/.config/prov/%s", home, name);
}
