/* Importing an archive's links, by the rules of the graph. */
#ifndef PROV__ARCHIVE_IMPORT_LINKS_H
#define PROV__ARCHIVE_IMPORT_LINKS_H

#include "archive/import_state.h"

/* After the nodes: adds the links, or fails with PROV_ELINK. Then hashes the new processes, whose
 * hashes rest on their inputs. */
int prov__import_links(prov__import *import);

#endif
