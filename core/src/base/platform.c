#include "base/platform.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#ifdef __linux__
#include <linux/fs.h>
#include <linux/magic.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <sys/xattr.h>
#endif

#include "base/array.h"

/* Where descriptors must be closed one by one, those from here up are taken to be unused. */
#define DESCRIPTOR_LIMIT 65536

#define ACCESS_LIST_BYTES_MAX 1024

#ifdef F_OFD_SETLK
const int prov__lock_set = F_OFD_SETLK;
const int prov__lock_get = F_OFD_GETLK;
#else
const int prov__lock_set = F_SETLK;
const int prov__lock_get = F_GETLK;
#endif

const char *prov__network_file_system(const char *path)
{
#ifdef __linux__
    static const struct {
        uint32_t magic;
        const char *name;
    } known[] = {
        {0x6969, "NFS"},        {0x0BD00BD0, "Lustre"}, {0x47504653, "GPFS"},
        {0x19830326, "BeeGFS"}, {0xFF534D42, "CIFS"},   {0xFE534D42, "SMB2"},
        {0x517B, "SMB"},        {0x00C36400, "Ceph"},   {0x5346414F, "AFS"},
        {0x6B414653, "AFS"},    {0xAAD7AAEA, "PanFS"},  {0x01161970, "GFS2"},
        {0x7461636F, "OCFS2"},  {0x01021997, "9P"},     {0x20030528, "OrangeFS"},
        {0x18031977, "WekaFS"}, {0x65735546, "FUSE"}, /* sshfs, GlusterFS and their like */
    };
    struct statfs info;

    if (statfs(path, &info) != 0)
        return NULL;
    for (size_t i = 0; i < PROV__COUNT(known); i++)
        if ((uint32_t)info.f_type == known[i].magic)
            return known[i].name;
#else
    (void)path;
#endif
    return NULL;
}

bool prov__reflink(int to, int from)
{
#ifdef FICLONE
    return ioctl(to, FICLONE, from) == 0;
#else
    (void)to;
    (void)from;
    return false;
#endif
}

#ifdef __linux__
/* Its size, which is 0 if there is none; or -1 if it cannot be read. */
static ssize_t read_access_list(char *out, const char *folder, const char *name)
{
    ssize_t size = getxattr(folder, name, out, ACCESS_LIST_BYTES_MAX);

    if (size < 0 && (errno == ENODATA || errno == ENOTSUP))
        return 0;
    return size;
}
#endif

bool prov__same_inherited_access(const char *first, const char *second)
{
#ifdef __linux__
    static const char *const names[] = {"system.posix_acl_default", "system.nfs4_acl"};

    for (size_t i = 0; i < PROV__COUNT(names); i++) {
        char first_list[ACCESS_LIST_BYTES_MAX];
        char second_list[ACCESS_LIST_BYTES_MAX];
        ssize_t size = read_access_list(first_list, first, names[i]);

        if (size < 0 || read_access_list(second_list, second, names[i]) != size)
            return false;
        if (memcmp(first_list, second_list, (size_t)size) != 0)
            return false;
    }
    return true;
#else
    (void)first;
    (void)second;
    return false;
#endif
}

int prov__sync(int fd)
{
#ifdef F_FULLFSYNC
    /* On macOS, fsync() leaves the data in the drive's own cache. */
    if (fcntl(fd, F_FULLFSYNC) == 0)
        return 0;
#endif
    return fsync(fd);
}

void prov__close_range(int first, int last)
{
#ifdef SYS_close_range
    if (first > last || syscall(SYS_close_range, first, last, 0) == 0)
        return;
#endif
    for (int fd = first; fd <= last && fd < DESCRIPTOR_LIMIT; fd++)
        close(fd);
}

void prov__start_writing_back(int fd)
{
#ifdef __linux__
    (void)sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE);
#else
    (void)fd;
#endif
}

bool prov__expose_mapped_writes(int fd)
{
#ifdef __linux__
    struct statfs info;

    if (fstatfs(fd, &info) < 0 || info.f_type == TMPFS_MAGIC)
        return false;

    /* An overlay has no pages of its own, and hands down only a full sync. */
    if (info.f_type == OVERLAYFS_SUPER_MAGIC)
        return fdatasync(fd) == 0 || errno == EINVAL || errno == EROFS;
    return sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE) == 0;
#else
    (void)fd;
    return true;
#endif
}

bool prov__may_be_watched(void)
{
#ifdef __linux__
    /* A container's filter sets this too, which only costs a few more looks into /proc. */
    return prctl(PR_GET_SECCOMP) > 0;
#else
    return false;
#endif
}

bool prov__is_on_thread_stack(uintptr_t address)
{
    /* For the main thread, finding out means reading /proc. */
    static _Thread_local bool is_known;
    static _Thread_local void *lowest;
    static _Thread_local size_t size;

#ifdef __linux__
    pthread_attr_t attributes;

    if (!is_known && pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &lowest, &size);
        pthread_attr_destroy(&attributes);
    }
#endif
    is_known = true;
    return address - (uintptr_t)lowest < size;
}
