/* The form that manifests and withdrawals have on a remote:
 *
 *     SIGNER SIGNATURE
 *     KIND LAYOUT
 *     JSON
 *
 * The signature covers all that follows the first line, so one kind cannot pass for another. */
#ifndef PROV__SHARE_SIGNED_OBJECT_H
#define PROV__SHARE_SIGNED_OBJECT_H

#include <prov/json.h>
#include <prov/remote.h>

#include "base/buffer.h"

/* Appends an object with this body, signed by the user. */
int prov__signed_object_make(prov__buffer *out, const char *kind, const json_t *body);

/* Takes an object apart. Fails, saying why, unless its signature holds and it is of that kind.
 * Whether to trust the signer is for the caller to decide. */
int prov__signed_object_open(json_t **body, char signer[PROV_KEY_SIZE], const char *kind,
                             const prov__buffer *object);

#endif
