/* The names of the objects on a remote, and their limits. docs/sharing.md describes the layout.
 *
 * One hash can have several manifests, and one execution several withdrawals. They go in numbered
 * slots: a writer takes the first free one, and a reader stops there. See also shelf.h. */
#ifndef PROV__SHARE_LAYOUT_H
#define PROV__SHARE_LAYOUT_H

#include "digest/digest.h"

#define PROV__LAYOUT           1
#define PROV__LAYOUT_OBJECT    "prov-layout" /* holds that number */
#define PROV__CONTENTS_FOLDER  "contents"
#define PROV__MANIFESTS_FOLDER "entries"

#define PROV__OBJECT_NAME_SIZE 128
#define PROV__OBJECT_BYTES_MAX (16 << 20) /* of a manifest or a withdrawal */
#define PROV__SLOTS_MAX        64

/* Each of these returns `out`. */
char *prov__content_name(char out[PROV__OBJECT_NAME_SIZE], const prov__digest *digest);
char *prov__manifest_name(char out[PROV__OBJECT_NAME_SIZE], const prov__digest *hash, int slot);
char *prov__question_name(char out[PROV__OBJECT_NAME_SIZE], const prov__digest *place, int slot);
char *prov__withdrawal_name(char out[PROV__OBJECT_NAME_SIZE], const char *uuid, int slot);

#endif
