/* Compressed files that can be read in any order. They have zstd's "seekable format", so the `zstd`
 * program can unpack them:
 *
 *     frame ...   each holds PROV__FRAME_BYTES of the original, and the last holds what is left
 *     table       a frame that zstd skips, with the two sizes of each of the others */
#ifndef PROV__FILE_COMPRESSED_H
#define PROV__FILE_COMPRESSED_H

#include <prov/base.h>

#define PROV__FRAME_BYTES ((size_t)1 << 20)

/* ---- Writing ---- */

typedef struct prov__compressor prov__compressor;

/* Starts a file, whose bytes will be passed to `write`. PROV_EUNSUPPORTED without libzstd. */
int prov__compressor_new(prov__compressor **out, prov_write_fn *write, void *context);

/* A prov_write_fn whose context is a compressor. */
int prov__compressor_write(const void *bytes, size_t size, void *context);

/* Writes the last frame and the table. */
int prov__compressor_finish(prov__compressor *compressor);

/* Accepts NULL. */
void prov__compressor_free(prov__compressor *compressor);

/* ---- Reading ----
 * These fail with PROV_ECORRUPT if the file makes no sense. Other damage goes unnoticed. */

typedef struct prov__decompressor prov__decompressor;

/* Reads the table of an open file of `file_size` bytes. `fd` and `path`, which is for messages, must
 * outlive the result. PROV_EUNSUPPORTED without libzstd. */
int prov__decompressor_new(prov__decompressor **out, int fd, int64_t file_size, const char *path);

/* The size of the original. */
int64_t prov__decompressor_size(const prov__decompressor *decompressor);

/* Reads the original from `offset`, until `size` bytes or the end. */
int prov__decompressor_read(size_t *got, prov__decompressor *decompressor, void *bytes, size_t size,
                            int64_t offset);

/* Accepts NULL. */
void prov__decompressor_free(prov__decompressor *decompressor);

#endif
