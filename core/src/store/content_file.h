/* The file of a large content, in whichever form it has: plain or compressed.
 *
 * The plain form is always looked for first. The compressed one takes its name before the plain one
 * is removed, so a reader that holds no lock still finds one of the two. */
#ifndef PROV__STORE_CONTENT_FILE_H
#define PROV__STORE_CONTENT_FILE_H

#include <sys/stat.h>

#include "file/compressed.h"
#include "store/content.h"

/* Finds the form that readers would use. *found is false if there is none. */
int prov__content_file_stat(bool *found, prov__form *form, struct stat *info,
                            const struct prov__core *core, const prov__digest *digest);

/* Gives the digest of the bytes that the file stands for. With `use_stat_cache`, an unchanged file
 * is read only once for this. Fails as the functions below do. */
int prov__content_file_digest(prov__digest *out, int64_t *size, struct prov__core *core,
                              const prov__digest *digest, bool use_stat_cache);

/* ---- An open one. A compressed file that makes no sense gives PROV_ECORRUPT. ---- */

typedef struct prov__content_file {
    char *path;
    int fd;
    struct stat info;
    int64_t size;                     /* of the content */
    prov__decompressor *decompressor; /* NULL if it is plain */
} prov__content_file;

/* PROV_ENOTFOUND if neither form is there. */
int prov__content_file_open(prov__content_file **out, const struct prov__core *core,
                            const prov__digest *digest);

/* Reads the content from `offset`, until `size` bytes or the end. */
int prov__content_file_read(size_t *got, prov__content_file *file, void *bytes, size_t size,
                            int64_t offset);

/* Passes all of the content to `write`, unchecked. `name` is for reports of progress. */
int prov__content_file_pump(struct prov__core *core, prov__content_file *file, const char *name,
                            prov_write_fn *write, void *context);

/* Accepts NULL. */
void prov__content_file_close(prov__content_file *file);

#endif
