/* Digesting a large file on all the processors that this thread may use. */
#ifndef PROV__DIGEST_THREADS_H
#define PROV__DIGEST_THREADS_H

#include "digest/digest.h"

/* Adds the next stretch, of up to 128 MiB, of a file of `size` bytes. The stretch starts at the
 * digester's size, where no piece may be unfinished.
 *
 * False if too little is left to be worth threads, or if the file proves short or unreadable.
 * Nothing is then added, and a plain read finds out why. The file is never mapped, so one that
 * shrinks raises no signal. */
bool prov__digest_stretch(prov__digester *digester, int fd, int64_t size);

#endif
