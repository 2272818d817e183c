/* Writing an AiiDA archive: its database here, the lists of its nodes' files in pack_files.c, and
 * the zip in pack_zip.c. Its rows keep our ids. */
#ifndef PROV__ARCHIVE_PACK_H
#define PROV__ARCHIVE_PACK_H

#include "archive/export_state.h"

/* Writes the export's draft, and counts its links and files. Inside a read transaction, with the
 * contents lock held. */
int prov__pack(prov__export *export);

#endif
