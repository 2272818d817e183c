#include "trace/scope.h"

#include "file/path.h"

const prov__cleared_path *prov__scope_cleared_at(const prov__trace_scope *scope, const char *path)
{
    for (size_t i = 0; i < scope->cleared_count; i++)
        if (prov__path_within(path, scope->cleared[i].path))
            return &scope->cleared[i];
    return NULL;
}
