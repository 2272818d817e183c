/* A crate's ro-crate-metadata.json, which follows the profile Workflow Run Crate 0.5. It is for
 * other programs: prov itself reads only the manifest. */
#ifndef PROV__CRATE_METADATA_H
#define PROV__CRATE_METADATA_H

#include "crate/contents.h"

/* `options` has a title. Release *out even after a failure. */
int prov__crate_metadata(json_t **out, const prov__crate *crate, const prov_crate_options *options);

#endif
