/* Moving contents between the store and a remote. Each download is checked against its digest
 * before the store takes it. */
#ifndef PROV__SHARE_CONTENTS_H
#define PROV__SHARE_CONTENTS_H

#include "share/remote.h"
#include "tree/tree.h"

/* Fetches the files that the store lacks. PROV_ECORRUPT if one is missing or damaged there. */
int prov__contents_fetch(prov__remote *remote, const prov__tree *files);

/* Sends the files that the remote lacks, or has with the wrong size. */
int prov__contents_send(prov__remote *remote, const prov__tree *files);

/* Sends one file. PROV_ENOTFOUND if the store does not have its content. */
int prov__content_send(prov__remote *remote, const prov__entry *file, bool replace);

/* Reads a file from the remote, without keeping it, to tell whether it has the right bytes. */
int prov__content_check(bool *intact, prov__remote *remote, const prov__entry *file);

#endif
