/* The calls that differ between systems, each with a portable fallback. */
#ifndef PROV__BASE_PLATFORM_H
#define PROV__BASE_PLATFORM_H

#include <prov/base.h>

/* The name of the network file system that holds `path`, or NULL if it is local. */
const char *prov__network_file_system(const char *path);

/* Makes `to` share the blocks of `from`; false where the file system cannot. */
bool prov__reflink(int to, int from);

/* Whether two folders hand down the same access list to new files, or none. In doubt, false. */
bool prov__same_inherited_access(const char *first, const char *second);

/* Forces a file or folder to the medium. Returns as fsync() does. */
int prov__sync(int fd);

/* The fcntl() commands for locks that belong to an open file, not to a process. Where those are
 * missing, handles within one process do not exclude each other, and so may repeat work. */
extern const int prov__lock_set;
extern const int prov__lock_get;

/* Closes every descriptor from `first` to `last`. Safe between fork() and exec(). */
void prov__close_range(int first, int last);

/* Lets the disk begin on what has been written, so that a later sync waits less. */
void prov__start_writing_back(int fd);

/* A write through a memory map changes a file's times only if the page was clean. This has the dirty
 * pages written back, so that the next such write will show. False where that cannot be done. */
bool prov__expose_mapped_writes(int fd);

/* Whether this process may be part of a command that prov is watching. */
bool prov__may_be_watched(void);

/* Whether an address lies in the calling thread's own stack. In doubt, false. */
bool prov__is_on_thread_stack(uintptr_t address);

#endif
