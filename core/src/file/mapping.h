/* Reading a file through a memory map, which saves the kernel from copying it.
 *
 * If the file shrinks meanwhile, or its disk fails, the reader gets SIGBUS. This module handles that
 * signal while any of its maps exists, so use it only if the program has allowed that. */
#ifndef PROV__FILE_MAPPING_H
#define PROV__FILE_MAPPING_H

#include <prov/base.h>

typedef void prov__mapped_fn(const unsigned char *bytes, void *context);

/* Calls `use` with `size` bytes of a file, from an `offset` that is a whole number of pages.
 *
 * False if they could not all be read. `use` may then have seen zeros in their place, and its work
 * must be thrown away. Sets no error message. */
bool prov__use_mapped(int fd, int64_t offset, size_t size, prov__mapped_fn *use, void *context);

#endif
