/* Reading and writing the objects of a remote that are held in memory: all but the contents. */
#ifndef PROV__SHARE_OBJECTS_H
#define PROV__SHARE_OBJECTS_H

#include "base/buffer.h"
#include "base/strings.h"
#include "digest/digest.h"
#include "share/remote.h"

/* Reads an object, in place of what `out` held. One that is too large is found, but fails with
 * PROV_ELIMIT. After any other failure *found is false. */
int prov__object_read(bool *found, prov__buffer *out, prov__remote *remote, const char *name);

/* Whether the last slot for the manifests of a hash is taken. */
int prov__slots_are_full(bool *out, prov__remote *remote, const prov__digest *hash);

/* Asks for many objects at once. For a short while, prov__object_read() then takes the answers from
 * the memo of the batch or pipeline that is running. */
int prov__objects_prefetch(prov__remote *remote, const prov__strings *names);

/* Writes an object. PROV_EEXISTS if its name is taken. */
int prov__object_write(prov__remote *remote, const char *name, const prov__buffer *bytes);

/* The failure for an object that cannot be read back after it was written. */
int prov__fail_not_served(void);

#endif
