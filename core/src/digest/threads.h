/* Digesting a large file on all the processors that this thread may use.
 *
 * Each of these functions adds the next stretch, of up to 128 MiB, of a file of `size` bytes. The
 * stretch starts at the digester's size, where no piece may be unfinished.
 *
 * They give false if too little is left to be worth threads, or if the file proves short or
 * unreadable. Nothing is then added, and a plain read finds out why. */
#ifndef PROV__DIGEST_THREADS_H
#define PROV__DIGEST_THREADS_H

#include "digest/digest.h"

/* Reads the file, so one that shrinks raises no signal. */
bool prov__digest_stretch(prov__digester *digester, int fd, int64_t size);

/* Maps the file, which is faster: see file/mapping.h. */
bool prov__digest_stretch_mapped(prov__digester *digester, int fd, int64_t size);

/* Also writes the very bytes that it digests to the same place in `copy`, with holes for blocks of
 * zeros. False too if that fails. After false, a part of the stretch may have been written. */
bool prov__digest_stretch_copying(prov__digester *digester, int fd, int64_t size, int copy);

#endif
