#include "exec/environment.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int prov__environment_inherit(prov__strings *environment)
{
    int rc;

    /* clearenv() leaves no list at all. */
    if (!environ)
        return PROV_OK;

    for (char **assignment = environ; *assignment; assignment++) {
        if ((rc = prov__strings_add(environment, *assignment)) < 0)
            return rc;
    }
    return PROV_OK;
}

static bool assigns_to(const char *assignment, const char *name, size_t length)
{
    /* Most names differ in their first letter, which saves a call. */
    if (assignment[0] != name[0])
        return false;
    return strncmp(assignment, name, length) == 0 && assignment[length] == '=';
}

/* The place in the list that holds a variable, or NULL. */
static char **find_slot(const prov__strings *environment, const char *name, size_t length)
{
    for (size_t i = 0; i < environment->count; i++) {
        if (assigns_to(environment->items[i], name, length))
            return &environment->items[i];
    }
    return NULL;
}

const char *prov__environment_find(const prov__strings *environment, const char *name,
                                   size_t length)
{
    char **slot = find_slot(environment, name, length);
    if (!slot)
        return NULL;
    return *slot + length + strlen("=");
}

const char *prov__environment_get(const prov__strings *environment, const char *name)
{
    return prov__environment_find(environment, name, strlen(name));
}

int prov__environment_put(prov__strings *environment, const char *assignment)
{
    size_t name_length = strcspn(assignment, "=");

    char **slot = find_slot(environment, assignment, name_length);
    if (slot)
        return prov__string_set(slot, assignment);
    return prov__strings_add(environment, assignment);
}

void prov__environment_unset(prov__strings *environment, const char *name)
{
    char **slot = find_slot(environment, name, strlen(name));
    if (!slot)
        return;

    /* The last variable fills the gap. */
    char **last = &environment->items[environment->count - 1];
    free(*slot);
    *slot = *last;
    *last = NULL;
    environment->count--;
}
