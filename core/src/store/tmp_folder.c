#include "store/tmp_folder.h"

#include <inttypes.h>
#include <sodium.h>
#include <stdlib.h>

#include "base/strings.h"
#include "store/folder.h"
#include "store/lock.h"

int prov__core_scratch(char **out, prov__core *core)
{
    char *folder;
    int rc;

    *out = NULL;
    if ((rc = prov__runner_claim(core)) < 0)
        return rc;
    if ((rc = prov__core_path(&folder, core, PROV__TMP_NAME)) < 0)
        return rc;

    rc = prov__core_make_folder(NULL, core, folder);
    if (rc == PROV_OK)
        rc = prov__string_printf(out, "%s/%" PRId64 ".%08" PRIx32 "%08" PRIx32, folder,
                                 core->runner, randombytes_random(), randombytes_random());
    free(folder);
    return rc;
}
