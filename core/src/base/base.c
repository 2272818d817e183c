/* The public functions that belong to no other module. */
#include <prov/base.h>

#include <stdlib.h>

const char *prov_version(void)
{
    return PROV_VERSION;
}

void prov_free(void *memory)
{
    free(memory);
}
