/* Importing the tables that SQL alone can translate. A row that the store has is left as it is. */
#ifndef PROV__ARCHIVE_IMPORT_TABLES_H
#define PROV__ARCHIVE_IMPORT_TABLES_H

#include "archive/import_state.h"

/* Before the nodes, which refer to them. */
int prov__import_users(prov__import *import);
int prov__import_computers(prov__import *import);

/* After the nodes: groups with their members, and comments and log records. */
int prov__import_groups(prov__import *import);
int prov__import_remarks(prov__import *import);

#endif
