#include "array/array_place.h"

#include <stdio.h>
#include <string.h>

#include "base/error.h"

#define DEFAULT_NAME    "default" /* as in AiiDA */
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

int prov__array_locate(prov__array_place *place, const char *name)
{
    if (!name)
        name = DEFAULT_NAME;
    place->name = name;
    snprintf(place->file, sizeof place->file, "%s.npy", name);
    snprintf(place->attribute_key, sizeof place->attribute_key, "array|%s", name);

    size_t length = strlen(name);
    if (length == 0 || length > PROV__ARRAY_NAME_MAX || strspn(name, NAME_CHARACTERS) != length)
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot name an array; use up to %d letters, digits and '_'", name,
                          PROV__ARRAY_NAME_MAX);
    return PROV_OK;
}
