#include "store/transaction.h"

#include "base/guard.h"
#include "store/content_queue.h"
#include "store/folder.h"
#include "store/stat_cache.h"

int prov__core_begin(prov__core *core, prov__access access)
{
    int rc;

    if ((rc = prov__db_begin(&core->db, access)) < 0)
        return rc;
    if (access == PROV__READ)
        return PROV_OK;

    if ((rc = prov__content_queue_write(&core->contents, &core->db)) < 0)
        return prov__core_end(core, rc);
    if ((rc = prov__stamps_write(core)) < 0)
        return prov__core_end(core, rc);
    return PROV_OK;
}

int prov__core_end(prov__core *core, int rc)
{
    prov__guard_await(&core->db.guard);
    rc = prov__db_end(&core->db, rc);
    if (rc < 0)
        core->contents.written = 0; /* the next write will take them along again */
    else if (core->db.depth == 0)
        prov__content_queue_drop_written(&core->contents);
    prov__guard_leave(&core->db.guard);
    return rc;
}
