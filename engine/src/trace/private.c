#include "trace/private.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "file/path.h"

static bool is_for_owner_alone(const char *path)
{
    struct stat info;

    if (lstat(path, &info) < 0 || S_ISLNK(info.st_mode))
        return false;
    return !(info.st_mode & (S_IRGRP | S_IROTH));
}

int prov__is_private(bool *out, const char *project, const char *name)
{
    size_t project_length = strlen(project);
    char *path;
    int rc;

    *out = name[0] == '.' || strstr(name, "/.");
    if (*out)
        return PROV_OK;

    if ((rc = prov__path_join(&path, project, name)) < 0)
        return rc;
    while (!*out && strlen(path) > project_length) {
        *out = is_for_owner_alone(path);
        *strrchr(path, '/') = '\0';
    }
    free(path);
    return PROV_OK;
}
