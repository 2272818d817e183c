/* Reading and writing files, with errors that name them. A function that takes both a descriptor
 * and a `path` uses the path only in its messages. */
#ifndef PROV__FILE_FILES_H
#define PROV__FILE_FILES_H

#include <sys/stat.h>

#include "base/buffer.h"

/* Closes *fd unless it is -1, and sets it to -1. */
void prov__close(int *fd);

/* Opens a regular file for reading, following links. Never blocks on a pipe. PROV_ETYPE for
 * anything else; *fd is -1 after any failure. */
int prov__open_regular(int *fd, struct stat *info, const char *path);

/* Reads until `size` bytes or the end, from `offset`, or from the file's position if that is -1. */
int prov__read_full(size_t *got, int fd, void *bytes, size_t size, int64_t offset,
                    const char *path);

/* Writes all of the bytes, however many calls that takes. */
int prov__write_full(int fd, const void *bytes, size_t size, const char *path);

/* These append all of a file to `out`. PROV_ELIMIT if it has more than `limit` bytes. */
int prov__read_fd(prov__buffer *out, int fd, size_t limit, const char *path);
int prov__read_file(prov__buffer *out, const char *path, size_t limit);

/* Reads the target of a symbolic link into a new string. */
int prov__read_link(char **out, const char *path);

#endif
