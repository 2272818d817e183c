#include "exec/environment.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int prov__environment_inherit(prov__strings *environment)
{
    int rc = PROV_OK;

    for (char **entry = environ; entry && *entry && rc == PROV_OK; entry++)
        rc = prov__strings_add(environment, *entry);
    return rc;
}

static char **find(const prov__strings *environment, const char *name, size_t length)
{
    for (size_t i = 0; i < environment->count; i++)
        if (*environment->items[i] == *name && strncmp(environment->items[i], name, length) == 0 &&
            environment->items[i][length] == '=')
            return &environment->items[i];
    return NULL;
}

const char *prov__environment_find(const prov__strings *environment, const char *name,
                                   size_t length)
{
    char **slot = find(environment, name, length);

    return slot ? *slot + length + 1 : NULL;
}

const char *prov__environment_get(const prov__strings *environment, const char *name)
{
    return prov__environment_find(environment, name, strlen(name));
}

int prov__environment_put(prov__strings *environment, const char *assignment)
{
    char **slot = find(environment, assignment, strcspn(assignment, "="));

    return slot ? prov__string_set(slot, assignment) : prov__strings_add(environment, assignment);
}

void prov__environment_unset(prov__strings *environment, const char *name)
{
    char **slot = find(environment, name, strlen(name));

    if (!slot)
        return;
    free(*slot);
    *slot = environment->items[--environment->count];
    environment->items[environment->count] = NULL;
}
