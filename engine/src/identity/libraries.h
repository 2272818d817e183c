/* The shared libraries that an ELF program names, found as the loader would find them.
 *
 * Asking the loader itself would take a process that maps every library, which costs more time than
 * a whole hit. */
#ifndef PROV__IDENTITY_LIBRARIES_H
#define PROV__IDENTITY_LIBRARIES_H

#include "base/buffer.h"
#include "base/strings.h"

/* Lists those other than the runtimes of languages. paths[i] is where names[i] is, or "" if it is
 * nowhere. Both stay empty for a file that is not a dynamic program of this machine's word size.
 *
 * `library_path` is the value of LD_LIBRARY_PATH, or NULL. Relative paths start at `folder`. */
int prov__libraries_of(prov__strings *names, prov__strings *paths, const char *program,
                       const char *library_path, const char *folder);

#endif
