/* Reading, writing and removing files, with errors that name them. */
#ifndef PROV__FILE_FILES_H
#define PROV__FILE_FILES_H

#include <sys/stat.h>

#include "base/buffer.h"

/* Closes *fd unless it is -1, and sets it to -1. */
void prov__close(int *fd);
/* Opens a regular file for reading, following links. Never blocks on a pipe. */
int prov__open_regular(int *fd, struct stat *info, const char *path);

/* Reads until `size` bytes or the end, from `offset`, or from the file's position if that is -1. */
int prov__read_full(size_t *got, int fd, void *bytes, size_t size, int64_t offset,
                    const char *path);
int prov__write_full(int fd, const void *bytes, size_t size, const char *path);
/* Append all of a file to `out`; PROV_ELIMIT if it has more than `limit` bytes. */
int prov__read_fd(prov__buffer *out, int fd, size_t limit, const char *path);
int prov__read_file(prov__buffer *out, const char *path, size_t limit);
int prov__read_link(char **out, const char *path);

/* Makes a folder and those above it. */
int prov__make_folders(const char *path);
int prov__make_parents(const char *path);
int prov__sync_folder(const char *path);
/* Removes a file or a whole tree, never through a link. What is absent counts as removed. */
int prov__remove_tree(const char *path);

/* Removes a scratch file or tree and frees its path, which may be NULL. Keeps the error message. */
void prov__discard(char *path);
/* A fresh name in `folder` for something that will be renamed or removed. */
int prov__scratch_name(char **out, const char *folder);
bool prov__is_scratch_name(const char *leaf);

#endif
