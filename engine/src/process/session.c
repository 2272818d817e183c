#include "process/session.h"

#include <stdlib.h>

#include "base/error.h"
#include "identity/loaded.h"

int prov__session_new(prov__session **out, const prov__remote_hooks *remote_hooks)
{
    *out = calloc(1, sizeof **out);
    if (!*out)
        return prov__fail_memory();

    (*out)->remote_hooks = remote_hooks;
    return PROV_OK;
}

void prov__session_free(prov__session *session)
{
    for (size_t i = 0; i < session->scopes.count; i++)
        free(session->scopes.items[i].pattern);
    free(session->scopes.items);

    prov__strings_clear(&session->logs);
    prov__loaded_clear(&session->loaded);
    free(session->binaries.items);
    free(session);
}
