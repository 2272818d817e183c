#include "store/content.h"

#include "base/strings.h"
#include "store/folder.h"

int prov__content_path(char **out, const prov__core *core, const prov__digest *digest,
                       prov__form form)
{
    const char *suffix = form == PROV__FORM_COMPRESSED ? PROV__COMPRESSED_SUFFIX : "";
    char hex[PROV_HASH_SIZE];

    prov__digest_format(hex, digest);
    return prov__string_printf(out, "%s/" PROV__OBJECTS_NAME "/%.2s/%s%s", core->path, hex, hex + 2,
                               suffix);
}

int prov__content_delete_row(prov__db *db, const prov__digest *digest)
{
    return prov__execute(db, "DELETE FROM content WHERE digest = ?1",
                         PROV__ARGS(arg_digest(digest)));
}
