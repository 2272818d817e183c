#include "store/content_space.h"

int prov__space_is_recorded(bool *out, prov__db *db, const prov__digest *digest, int64_t bytes,
                            bool tried)
{
    return prov__query_exists(out, db,
                              "SELECT 1"
                              " FROM content_space"
                              " WHERE digest = ?1 AND bytes = ?2 AND tried >= ?3",
                              PROV__ARGS(arg_digest(digest), arg_int(bytes), arg_int(tried)));
}

int prov__space_record(prov__db *db, const prov__digest *digest, int64_t bytes, bool tried)
{
    bool is_known;
    int rc = prov__space_is_recorded(&is_known, db, digest, bytes, tried);

    if (rc < 0 || is_known)
        return rc;
    if ((rc = prov__db_begin(db, PROV__WRITE)) < 0)
        return rc;
    rc = prov__execute(db,
                       "REPLACE INTO content_space"
                       " SELECT digest, ?2, ?3 FROM content WHERE digest = ?1",
                       PROV__ARGS(arg_digest(digest), arg_int(bytes), arg_int(tried)));
    return prov__db_end(db, rc);
}

int prov__space_forget(prov__db *db, const prov__digest *digest)
{
    return prov__execute(db, "DELETE FROM content_space WHERE digest = ?1",
                         PROV__ARGS(arg_digest(digest)));
}
