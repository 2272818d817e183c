#include "node/overwritten_arguments.h"

int prov__overwritten_arguments_add(prov_store *store, const prov__digest *arguments,
                                    const char *name)
{
    return prov__execute(PROV__DB(store),
                         "INSERT OR IGNORE INTO overwritten_argument VALUES (?1, ?2)",
                         PROV__ARGS(arg_digest(arguments), arg_text(name)));
}

int prov__overwritten_arguments_has(bool *out, prov_store *store, const prov__digest *arguments,
                                    const char *name)
{
    return prov__query_exists(
        out, PROV__DB(store),
        "SELECT 1 FROM overwritten_argument WHERE arguments = ?1 AND name = ?2",
        PROV__ARGS(arg_digest(arguments), arg_text(name)));
}
