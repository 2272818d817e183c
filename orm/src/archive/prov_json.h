/* Writing W3C PROV-JSON: data are entities, processes are activities, and users are agents. */
#ifndef PROV__ARCHIVE_PROV_JSON_H
#define PROV__ARCHIVE_PROV_JSON_H

#include "archive/export_state.h"

/* Writes the export's draft, and counts its links. Inside a read transaction. */
int prov__prov_json_write(prov__export *export);

#endif
