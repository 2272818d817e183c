/* Asking the loader itself would cost a process that maps every library: longer than a whole hit.
 */
#include "identity/libraries.h"

#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "file/files.h"
#include "file/path.h"

#define HEADERS_MAX 128
#define ENTRIES_MAX 1024

typedef struct elf_file {
    int fd;
    ElfW(Ehdr) header;
    ElfW(Phdr) segments[HEADERS_MAX];
    ElfW(Dyn) dynamic[ENTRIES_MAX];
    size_t entries;
    int64_t strings;
} elf_file;

typedef struct search {
    const elf_file *elf;
    const char *library_path, *folder;
    char rpath[PATH_MAX], runpath[PATH_MAX];
    char *origin;
    prov__buffer cache;
} search;

static bool is_runtime(const char *name)
{
    static const char *const runtimes[] = {
        "libc.",      "libm.",      "libmvec.",   "libdl.",       "libpthread.",  "librt.",
        "libutil.",   "libresolv.", "ld-linux",   "ld64.",        "libgcc_s.",    "libatomic.",
        "libstdc++.", "libc++.",    "libc++abi.", "libgfortran.", "libquadmath.", "libgomp.",
        "libomp.",    "libiomp5.",  "libifcore.", "libifcoremt.", "libifport.",   "libintlc."};

    for (size_t i = 0; i < PROV__COUNT(runtimes); i++)
        if (prov__starts_with(name, runtimes[i]))
            return true;
    return false;
}

static bool read_header(ElfW(Ehdr) * header, int fd)
{
    return pread(fd, header, sizeof *header, 0) == sizeof *header &&
           memcmp(header->e_ident, ELFMAG, SELFMAG) == 0 &&
           header->e_ident[EI_CLASS] == (sizeof(void *) == 8 ? ELFCLASS64 : ELFCLASS32);
}

static bool read_dynamic(elf_file *elf)
{
    size_t count, size;
    uint64_t address = 0;

    if (!read_header(&elf->header, elf->fd) || (count = elf->header.e_phnum) > HEADERS_MAX)
        return false;
    size = count * sizeof *elf->segments;
    if (pread(elf->fd, elf->segments, size, (off_t)elf->header.e_phoff) != (ssize_t)size)
        return false;
    for (size_t i = 0; i < count; i++)
        if (elf->segments[i].p_type == PT_DYNAMIC) {
            ssize_t got =
                pread(elf->fd, elf->dynamic, sizeof elf->dynamic, (off_t)elf->segments[i].p_offset);

            size = got > 0 ? (size_t)got / sizeof *elf->dynamic : 0;
            for (; elf->entries < size && elf->dynamic[elf->entries].d_tag != DT_NULL;
                 elf->entries++)
                if (elf->dynamic[elf->entries].d_tag == DT_STRTAB)
                    address = elf->dynamic[elf->entries].d_un.d_ptr;
        }
    for (size_t i = 0; i < count && address; i++)
        if (elf->segments[i].p_type == PT_LOAD &&
            address - elf->segments[i].p_vaddr < elf->segments[i].p_filesz) {
            elf->strings =
                (int64_t)(address - elf->segments[i].p_vaddr + elf->segments[i].p_offset);
            return true;
        }
    return false;
}

static void read_string(char out[PATH_MAX], const elf_file *elf, const ElfW(Dyn) * entry)
{
    ssize_t got =
        pread(elf->fd, out, PATH_MAX - 1, (off_t)((uint64_t)elf->strings + entry->d_un.d_val));

    out[got > 0 ? got : 0] = '\0';
}

/* The loader passes over a library that was built for another machine. */
static int try_path(char **out, const search *s, const char *path)
{
    ElfW(Ehdr) header;
    int fd, rc = prov__path_join(out, s->folder, path);
    bool fits;

    if (rc < 0)
        return rc;
    fd = open(*out, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    fits = fd >= 0 && read_header(&header, fd) && header.e_machine == s->elf->header.e_machine;
    prov__close(&fd);
    return fits ? PROV_OK : prov__string_set(out, NULL);
}

static int try_folders(char **out, const search *s, const char *folders, const char *name)
{
    prov__buffer path = {0};
    int rc = PROV_OK;

    for (const char *at = folders; at && *folders && !*out && rc == PROV_OK;) {
        size_t length = strcspn(at, ":;");
        size_t skip = prov__starts_with(at, "$ORIGIN")     ? 7
                      : prov__starts_with(at, "${ORIGIN}") ? 9
                                                           : 0;

        prov__buffer_truncate(&path, 0);
        prov__buffer_printf(&path, "%s%.*s/%s",
                            skip     ? s->origin
                            : length ? ""
                                     : ".",
                            (int)(length - skip), at + skip, name);
        if ((rc = prov__buffer_check(&path)) == PROV_OK)
            rc = try_path(out, s, path.bytes);
        at = at[length] ? at + length + 1 : NULL;
    }
    prov__buffer_clear(&path);
    return rc;
}

/* glibc's cache: a 48-byte header with the count at byte 20, then entries of 24 bytes, which hold
 * the offsets of a name and a path at bytes 4 and 8. Older systems put a legacy table first. */
static int try_cache(char **out, search *s, const char *name)
{
    static const char magic[] = "glibc-ld.so.cache1.1";
    const char *table;
    uint32_t count, offsets[2];
    size_t size;
    int rc = PROV_OK;

    if (!s->cache.bytes && prov__read_file(&s->cache, "/etc/ld.so.cache", 64 << 20) == PROV_ENOMEM)
        return PROV_ENOMEM;
    if (!s->cache.bytes ||
        !(table = memmem(s->cache.bytes, s->cache.size, magic, sizeof magic - 1)) ||
        (size = s->cache.size - (size_t)(table - s->cache.bytes)) < 48)
        return PROV_OK;
    memcpy(&count, table + 20, sizeof count);
    for (size_t i = 0; i < count && 48 + 24 * (i + 1) <= size && !*out && rc == PROV_OK; i++) {
        memcpy(offsets, table + 48 + 24 * i + 4, sizeof offsets);
        if (offsets[0] < size && offsets[1] < size && strcmp(table + offsets[0], name) == 0)
            rc = try_path(out, s, table + offsets[1]);
    }
    return rc;
}

static int locate(char **out, search *s, const char *name)
{
    int rc;

    *out = NULL;
    if (strchr(name, '/'))
        return try_path(out, s, name);
    if ((rc = try_folders(out, s, s->runpath[0] ? "" : s->rpath, name)) < 0 ||
        (rc = try_folders(out, s, s->library_path, name)) < 0 ||
        (rc = try_folders(out, s, s->runpath, name)) < 0 ||
        (!*out && (rc = try_cache(out, s, name)) < 0))
        return rc;
    return try_folders(out, s, "/lib64:/usr/lib64:/lib:/usr/lib:/usr/local/lib", name);
}

static int list(prov__strings *names, prov__strings *paths, search *s, const char *program)
{
    const elf_file *elf = s->elf;
    char name[PATH_MAX], *real, *path;
    int rc = PROV_OK;

    for (const ElfW(Dyn) *entry = elf->dynamic; entry < elf->dynamic + elf->entries && !rc;
         entry++) {
        if (entry->d_tag == DT_RPATH || entry->d_tag == DT_RUNPATH)
            read_string(entry->d_tag == DT_RPATH ? s->rpath : s->runpath, elf, entry);
        if (entry->d_tag == DT_NEEDED) {
            read_string(name, elf, entry);
            rc = is_runtime(name) ? PROV_OK : prov__strings_add(names, name);
        }
    }
    if (rc < 0 || names->count == 0)
        return rc;
    real = realpath(program, NULL);
    rc = prov__path_parent(&s->origin, real ? real : program);
    free(real);
    for (size_t i = 0; i < names->count && rc == PROV_OK; i++)
        if ((rc = locate(&path, s, names->items[i])) == PROV_OK)
            rc = prov__strings_adopt(paths, path ? path : strdup(""));
    return rc;
}

int prov__libraries_of(prov__strings *names, prov__strings *paths, const char *program,
                       const char *library_path, const char *folder)
{
    elf_file elf;
    search s = {.elf = &elf, .library_path = library_path, .folder = folder};
    int rc = PROV_OK;

    elf.entries = 0;
    if ((elf.fd = open(program, O_RDONLY | O_CLOEXEC | O_NONBLOCK)) >= 0 && read_dynamic(&elf))
        rc = list(names, paths, &s, program);
    prov__close(&elf.fd);
    prov__buffer_clear(&s.cache);
    free(s.origin);
    return rc;
}
