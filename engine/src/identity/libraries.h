/* The shared libraries that an ELF program names, found as the loader would find them. */
#ifndef PROV__IDENTITY_LIBRARIES_H
#define PROV__IDENTITY_LIBRARIES_H

#include "base/buffer.h"

/* Lists those other than the language runtimes. paths[i] is where names[i] is, or "" if nowhere.
 * Both stay empty for a file that is not a dynamic program of this machine's word size. */
int prov__libraries_of(prov__strings *names, prov__strings *paths, const char *program,
                       const char *library_path, const char *folder);

#endif
