/* Listing a folder where nothing may allocate, as after fork(). */
#ifndef PROV__EXEC_FOLDER_ENTRIES_H
#define PROV__EXEC_FOLDER_ENTRIES_H

#include <sys/syscall.h>
#include <unistd.h>

/* This is getdents64(), which glibc has only since 2.30. */
static inline ssize_t prov__read_entries(int fd, void *entries, size_t size)
{
    return syscall(SYS_getdents64, fd, entries, size);
}

#endif
