#include "print/file.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include <prov/files.h>

#include "format.h"

/* A device or a pipe must be written in place: a rename would replace it. */
static bool is_special_file(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 && !S_ISREG(info.st_mode);
}

int cli_file_open(cli_file *file, prov_store *store, const char *path)
{
    int rc;

    *file = (cli_file){.path = path, .stream = stdout};
    if (!path)
        return PROV_OK;
    if ((rc = prov_store_check_destination(store, path)) < 0)
        return rc;

    if (!is_special_file(path))
        file->draft = cli_format("%s.%ld.new", path, (long)getpid());

    file->stream = fopen(file->draft ? file->draft : path, "we");
    if (!file->stream) {
        rc = prov_error_from_errno(errno, "cannot write '%s'", path);
        free(file->draft);
        return rc;
    }
    return PROV_OK;
}

/* Close the stream, and give the draft its name if all was written. */
static int finish(const cli_file *file)
{
    bool write_failed = ferror(file->stream) != 0;

    if (fclose(file->stream) != 0 || write_failed)
        return prov_error_from_errno(errno, "cannot write '%s'", file->path);
    if (file->draft && rename(file->draft, file->path) < 0)
        return prov_error_from_errno(errno, "cannot write '%s'", file->path);
    return PROV_OK;
}

int cli_file_close(cli_file *file, int rc)
{
    if (!file->path)
        return rc;

    if (rc < 0)
        fclose(file->stream);
    else
        rc = finish(file);

    if (rc < 0 && file->draft)
        unlink(file->draft);
    free(file->draft);
    return rc;
}
