/* Reading a part of a .npy file of a node, in no more memory than that part takes. */
#ifndef PROV__ARRAY_SPAN_H
#define PROV__ARRAY_SPAN_H

#include "array/npy.h"

/* In both, `file` may be NULL for the node's only one. */

/* Reads no further than the header, and so does not check the file against its digest. */
int prov__npy_read_header(prov__npy *out, prov_node *node, const char *file);

/* Copies `size` bytes from `offset` on, and checks the whole file. */
int prov__npy_read_span(void *out, prov_node *node, const char *file, size_t offset, size_t size);

#endif
