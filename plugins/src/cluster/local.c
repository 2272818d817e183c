#include "cluster/local.h"

#include "cluster/shell.h"

static int run_locally(int *status, char **errors, prov_site *site, const char *line, int input,
                       prov_write_fn *write, void *context)
{
    static const char *const shell[] = {"/bin/sh", "-c", PROV__SHELL_READER, NULL};
    int rc;

    (void)site;
    if ((rc = prov__shell_converse(status, errors, shell, line, input, write, context)) < 0)
        return rc;
    if (*status == PROV__SHELL_LOST)
        return prov_error_set(PROV_EIO, "a shell was ended by a signal");
    return PROV_OK;
}

const prov_transport prov__local = {
    PROV_TRANSPORT("local", "This machine"),
    .run = run_locally,
};
