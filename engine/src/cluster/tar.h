/* The tar files, on this machine, in which the files of jobs travel to and from a computer. */
#ifndef PROV__CLUSTER_TAR_H
#define PROV__CLUSTER_TAR_H

#include <prov/store.h>

/* A scratch file of the store. Start it from PROV__TAR_INIT. */
typedef struct prov__tar {
    char *path;
    int fd; /* open for reading and writing */
} prov__tar;

#define PROV__TAR_INIT ((prov__tar){.fd = -1})

/* Makes an empty file. Discard it even after a failure. */
int prov__tar_create(prov__tar *tar, prov_store *store);

/* Fills it with the entries two folders below `folder` whose names start with "_prov_". It has none
 * for those folders themselves, which therefore get the modes that are usual where it is unpacked. */
int prov__tar_pack(const prov__tar *tar, prov_store *store, const char *folder);

/* Makes `folder`, and unpacks the file into it. An empty file stands for no entries. */
int prov__tar_unpack(const prov__tar *tar, prov_store *store, const char *folder);

/* Closes and removes the file. Keeps the error message. */
void prov__tar_discard(prov__tar *tar);

#endif
