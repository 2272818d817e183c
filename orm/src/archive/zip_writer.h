/* Writing a zip file. Its members are read only when it is finished, one after another, so all that
 * was added must stay until then. */
#ifndef PROV__ARCHIVE_ZIP_WRITER_H
#define PROV__ARCHIVE_ZIP_WRITER_H

#include "archive/libzip.h"
#include "base/error.h"
#include "store/content_read.h"

/* How hard its members are compressed. */
#define PROV__ZIP_LEVEL 3

typedef struct prov__zip_writer {
    prov__libzip libzip;
    zip_t *zip;
    struct prov__core *core;

    /* The content that libzip is reading. */
    prov__content_reader reader;
    int64_t offset;
    prov__failure read_failure; /* which libzip cannot pass on */
} prov__zip_writer;

/* Starts a zip at a free path. Finish it even after a failure. */
int prov__zip_create(prov__zip_writer *out, struct prov__core *core, const char *path);

/* These add a member: a text, a file on disk, or a content of the store. */
int prov__zip_add_text(prov__zip_writer *writer, const char *name, const char *text);
int prov__zip_add_file(prov__zip_writer *writer, const char *name, const char *path);
int prov__zip_add_content(prov__zip_writer *writer, const char *name, const prov__digest *digest,
                          int64_t size);

/* Writes the zip, unless `rc` is a failure, which it returns. */
int prov__zip_finish(prov__zip_writer *writer, int rc);

#endif
