/* Looking for contents in the store, and reading them. content.h has the invariants. */
#ifndef PROV__STORE_CONTENT_READ_H
#define PROV__STORE_CONTENT_READ_H

#include "base/buffer.h"
#include "digest/digest.h"
#include "store/content.h"

struct prov__core;

/* ---- Whether a content is there. These do not see the queue. ---- */

typedef enum prov__check {
    PROV__CHECK_PRESENT, /* it is there, with the right size */
    PROV__CHECK_INTACT   /* and has the right bytes; an unchanged file is read only once for this */
} prov__check;

/* Whether the store has the content. It has not if the content is gone or damaged. */
int prov__content_has(bool *out, struct prov__core *core, const prov__digest *digest,
                      prov__check check);

/* Whether any large content has this size. If none has, a file of that size is sure to be new. */
int prov__content_has_size(bool *out, struct prov__core *core, int64_t size);

/* Whether a content has a row, and yet is missing or has other bytes. Reads it all, whatever the
 * stat cache says. A damaged content is dropped only if asked. */
int prov__content_verify(bool *damaged, struct prov__core *core, const prov__digest *digest,
                         bool drop_damaged);

/* ---- Reading all of one ----
 * These fail with PROV_ENOTFOUND or PROV_ECORRUPT, calling the content `name`. */

/* Passes it to `write`. A large one is known to be intact only once all has been passed. */
int prov__content_stream(struct prov__core *core, const prov__digest *digest, const char *name,
                         prov_write_fn *write, void *context);

/* Copies it into an empty file; by reflink where possible, and else with holes for blocks of zeros. */
int prov__content_copy(struct prov__core *core, const prov__digest *digest, const char *name,
                       int fd);

/* Likewise for a large content, but one that is compressed stays so. */
int prov__content_copy_as_kept(prov__form *form, struct prov__core *core,
                               const prov__digest *digest, const char *name, int fd);

/* Opens a file that has the bytes of a large content, for another program to read. A compressed
 * one is unpacked into a file with no name. A plain one is not checked. */
int prov__content_open_plain(int *fd, struct prov__core *core, const prov__digest *digest,
                             const char *name);

/* ---- Reading in any order, unchecked: ask for PROV__CHECK_INTACT first. ---- */

/* It starts zeroed, and stays readable if the content is freed. */
typedef struct prov__content_reader {
    struct prov__content_file *file; /* of a large one */
    prov__buffer bytes;              /* of a small one */
} prov__content_reader;

/* Close even after a failure. */
int prov__content_open(prov__content_reader *out, struct prov__core *core,
                       const prov__digest *digest, const char *name);

/* Reads from `offset` until `size` bytes or the end. */
int prov__content_read(size_t *got, prov__content_reader *reader, void *bytes, size_t size,
                       int64_t offset);

/* Accepts a reader that is not open. */
void prov__content_close(prov__content_reader *reader);

#endif
