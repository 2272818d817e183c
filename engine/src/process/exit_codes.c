#include "process/exit_codes.h"

#include <inttypes.h>

#include "base/error.h"
#include "node/node.h"

const prov_exit_code *prov__exit_code_find(const prov_exit_code *codes, int status)
{
    for (const prov_exit_code *code = codes; code && code->status; code++)
        if (code->status == status)
            return code;
    return NULL;
}

int prov__exit_codes_check(const prov_exit_code *codes, const char *owner)
{
    for (const prov_exit_code *code = codes; code && code->status; code++) {
        bool is_repeated = prov__exit_code_find(codes, code->status) != code;
        bool has_unknown_flags = code->flags & ~(unsigned)PROV_EXIT_REUSABLE;

        if (code->status < 0 || is_repeated || has_unknown_flags)
            return prov__fail(
                PROV_EINVAL,
                "exit code %d of '%s' is negative, declared twice, or has unknown flags",
                (int)code->status, owner);
    }
    return PROV_OK;
}

int prov__source_check_declared(prov__verdict *verdict, prov_node *source,
                                const prov_exit_code *codes, prov_accept_fn *accept, void *context)
{
    int status = prov_node_exit_status(source);
    const prov_exit_code *code = prov__exit_code_find(codes, status);
    bool is_reusable = code && code->flags & PROV_EXIT_REUSABLE;

    if (status != 0 && !is_reusable)
        return prov__reject(verdict, PROV__REASON_FAILED,
                            "node %" PRId64 " failed with exit status %d, which is not declared "
                            "reusable",
                            source->id, status);
    if (!accept)
        return PROV_OK;

    /* The message is emptied to tell afterwards whether the hook has given a reason. */
    prov_error_set(PROV_OK, "%s", "");
    if (accept(source, context))
        return PROV_OK;

    const char *reason = prov_error_message();
    return prov__reject(verdict, PROV__REASON_REFUSED,
                        "the hook of '%s' turned down node %" PRId64 "%s%s", source->process_type,
                        source->id, *reason ? ": " : "", reason);
}
