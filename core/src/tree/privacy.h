/* Who may not read a file, so that a private file comes back private. It is no part of any hash,
 * nor of a stored tree, which nodes share. Each node keeps that of its own files. */
#ifndef PROV__TREE_PRIVACY_H
#define PROV__TREE_PRIVACY_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* Bit 0 stands for an entry itself, bit 1 for the folder that holds it, and so on upward. A tree
 * has no entry for a folder that holds anything, so the entries below it must speak for it. */
typedef struct prov__privacy {
    uint32_t from_group;
    uint32_t from_others;
} prov__privacy;

/* That of an entry with this mode, inside a folder with the privacy `folder`. */
prov__privacy prov__privacy_inside(prov__privacy folder, mode_t mode);
/* For an entry that is restored with only `folders` of its folders around it: the outermost that
 * comes along takes on the privacy of those that do not. */
prov__privacy prov__privacy_limit(prov__privacy privacy, unsigned folders);
/* The permission bits to withhold from the entry (level 0), or from a folder above it. */
mode_t prov__privacy_mask(prov__privacy privacy, unsigned level);

bool prov__privacy_equal(prov__privacy a, prov__privacy b);
bool prov__privacy_is_open(prov__privacy privacy);

#endif
