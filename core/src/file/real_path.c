#include "file/real_path.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/error.h"
#include "base/strings.h"
#include "file/files.h"
#include "file/path.h"

/* The kernel gives up after as many. */
#define LINKS_MAX 40

static int resolve(char **out, const char *absolute, int links_left);

static int resolve_folders(char **out, const char *absolute, int links_left)
{
    char *parent = NULL;
    char *real_parent = NULL;
    int rc;

    if (strcmp(absolute, "/") == 0)
        return prov__string_set(out, absolute);
    rc = prov__path_parent(&parent, absolute);
    if (rc == PROV_OK)
        rc = resolve(&real_parent, parent, links_left);
    if (rc == PROV_OK)
        rc = prov__path_join(out, real_parent, prov__path_leaf(absolute));
    free(real_parent);
    free(parent);
    return rc;
}

static int follow_dangling_link(char **out, const char *link, int links_left)
{
    char *target = NULL;
    char *folder = NULL;
    char *absolute = NULL;
    int rc = prov__read_link(&target, link);

    if (rc == PROV_OK)
        rc = prov__path_parent(&folder, link);
    if (rc == PROV_OK)
        rc = prov__path_absolute(&absolute, folder, target);
    if (rc == PROV_OK)
        rc = resolve(out, absolute, links_left - 1);
    free(absolute);
    free(folder);
    free(target);
    return rc;
}

static int resolve(char **out, const char *absolute, int links_left)
{
    char *location = NULL;
    struct stat info;

    *out = realpath(absolute, NULL);
    if (*out)
        return PROV_OK;
    if (errno == ENOMEM)
        return prov__fail_memory();
    if (errno == ELOOP)
        links_left = 0;

    int rc = resolve_folders(&location, absolute, links_left);
    if (rc != PROV_OK)
        return rc;
    if (links_left == 0 || lstat(location, &info) < 0 || !S_ISLNK(info.st_mode)) {
        *out = location;
        return PROV_OK;
    }
    rc = follow_dangling_link(out, location, links_left);
    free(location);
    return rc;
}

int prov__real_location(char **out, const char *path)
{
    char *absolute = NULL;
    int rc = prov__path_absolute(&absolute, NULL, path);

    *out = NULL;
    if (rc == PROV_OK)
        rc = resolve_folders(out, absolute, LINKS_MAX);
    free(absolute);
    return rc;
}

int prov__real_target(char **out, const char *path)
{
    char *absolute = NULL;
    int rc = prov__path_absolute(&absolute, NULL, path);

    *out = NULL;
    if (rc == PROV_OK)
        rc = resolve(out, absolute, LINKS_MAX);
    free(absolute);
    return rc;
}
