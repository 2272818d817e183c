/* Files that appear whole or not at all. */
#include <errno.h>
#include <prov/files.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "print.h"

int cli_file_open(cli_file *file, prov_store *store, const char *path)
{
    struct stat info;

    *file = (cli_file){.path = path, .stream = stdout};
    if (!path)
        return PROV_OK;

    int rc = prov_store_check_destination(store, path);
    if (rc < 0)
        return rc;
    if (stat(path, &info) < 0 || S_ISREG(info.st_mode))
        file->draft = cli_format("%s.%ld.new", path, (long)getpid());
    if ((file->stream = fopen(file->draft ? file->draft : path, "we")))
        return PROV_OK;
    free(file->draft);
    return prov_error_from_errno(errno, "cannot write '%s'", path);
}

int cli_file_close(cli_file *file, int rc)
{
    if (file->path &&
        ((ferror(file->stream) | fclose(file->stream)) ||
         (rc >= 0 && file->draft && rename(file->draft, file->path) < 0)) &&
        rc >= 0)
        rc = prov_error_from_errno(errno, "cannot write '%s'", file->path);
    if (rc < 0 && file->draft)
        unlink(file->draft);
    free(file->draft);
    return rc;
}
