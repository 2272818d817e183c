/* Importing an archive's nodes, with their files and invalidations. */
#ifndef PROV__ARCHIVE_IMPORT_NODES_H
#define PROV__ARCHIVE_IMPORT_NODES_H

#include "archive/import_state.h"

/* After the users and computers: adds the nodes that the store lacks, and notes our id for every
 * node in the table known_node. Processes are left without hashes, until they have their links. */
int prov__import_nodes(prov__import *import);

#endif
