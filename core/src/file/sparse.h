/* Files with holes: stretches of zeros that take no space on the disk. */
#ifndef PROV__FILE_SPARSE_H
#define PROV__FILE_SPARSE_H

#include <prov/base.h>
#include <sys/stat.h>

/* Writes at `offset`, where the file must have no data yet, and leaves a hole for each block of
 * zeros. Several threads may write to one file. `path` is for messages. */
int prov__write_sparse(int fd, const void *bytes, size_t size, int64_t offset, const char *path);

/* Cuts the file off at `size`, or ends it with a hole. Call it after the last sparse write. */
int prov__set_file_size(int fd, int64_t size, const char *path);

/* False if the file is sure to have none. */
bool prov__may_have_holes(const struct stat *info);

/* The size of an open file, less its holes. Moves the file's position. */
int64_t prov__size_without_holes(int fd, const struct stat *info);

#endif
