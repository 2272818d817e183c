#include "tree/privacy.h"

#include <sys/stat.h>

#define LEVELS 32U

static uint32_t descend(uint32_t levels, bool closed)
{
    uint32_t outermost = levels & (UINT32_C(1) << (LEVELS - 1));

    /* Past the last bit, a folder further in is closed in place of the one that drops out. */
    return outermost | (levels << 1) | (closed ? 1U : 0U);
}

prov__privacy prov__privacy_inside(prov__privacy folder, mode_t mode)
{
    return (prov__privacy){.from_group = descend(folder.from_group, !(mode & S_IRGRP)),
                           .from_others = descend(folder.from_others, !(mode & S_IROTH))};
}

static uint32_t limit(uint32_t levels, unsigned folders)
{
    if (folders >= LEVELS - 1)
        return levels;

    uint32_t outermost = UINT32_C(1) << folders;
    uint32_t inner = levels & (outermost - 1);
    return levels >= outermost ? inner | outermost : inner;
}

prov__privacy prov__privacy_limit(prov__privacy privacy, unsigned folders)
{
    return (prov__privacy){.from_group = limit(privacy.from_group, folders),
                           .from_others = limit(privacy.from_others, folders)};
}

mode_t prov__privacy_mask(prov__privacy privacy, unsigned level)
{
    mode_t mask = 0;

    if (level >= LEVELS)
        return 0;
    if ((privacy.from_group >> level) & 1U)
        mask |= S_IRWXG;
    if ((privacy.from_others >> level) & 1U)
        mask |= S_IRWXO;
    return mask;
}

bool prov__privacy_equal(prov__privacy a, prov__privacy b)
{
    return a.from_group == b.from_group && a.from_others == b.from_others;
}

bool prov__privacy_is_open(prov__privacy privacy)
{
    return privacy.from_group == 0 && privacy.from_others == 0;
}
