#include "base/arguments.h"

#include <string.h>

#include "base/error.h"

/* No release has a struct this large, so a larger size is one that was never set. */
#define STRUCT_SIZE_MAX 4096

int prov__sized_copy(void *ours, size_t our_size, const void *theirs, size_t first_size,
                     const char *name)
{
    memset(ours, 0, our_size);
    if (!theirs)
        return PROV_OK;

    uint32_t their_size;
    memcpy(&their_size, theirs, sizeof their_size);
    if (their_size < first_size || their_size > STRUCT_SIZE_MAX)
        return prov__fail(PROV_EINVAL, "a %s has the wrong size; start it from its _INIT macro",
                          name);

    /* A later release's fields are harmless as long as they keep their default, which is zero. */
    const char *their_bytes = theirs;
    for (size_t i = our_size; i < their_size; i++)
        if (their_bytes[i] != 0)
            return prov__fail(PROV_EVERSION, "a %s uses fields that prov %s lacks; upgrade prov",
                              name, PROV_VERSION);

    memcpy(ours, theirs, their_size < our_size ? their_size : our_size);
    return PROV_OK;
}

int prov__flags_check(unsigned flags, unsigned known, const char *name)
{
    unsigned unknown = flags & ~known;

    if (unknown)
        return prov__fail(PROV_EINVAL, "%s has flags that prov %s does not know: 0x%x", name,
                          PROV_VERSION, unknown);
    return PROV_OK;
}
