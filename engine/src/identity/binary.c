/* The identity of a function that declares no version: the binary that holds it. */
#include <dlfcn.h>
#include <inttypes.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "process/session.h"
#include "store/reading.h"

typedef struct prov__known_binary {
    uintptr_t base;
    prov__digest digest;
} known_binary;

typedef struct holder {
    uintptr_t address, base;
    unsigned long long unloads;
    bool is_program;
} holder;

static int find_holder(struct dl_phdr_info *object, size_t size, void *context)
{
    holder *h = context;

    (void)size;
    for (int i = 0; i < object->dlpi_phnum; i++)
        if (object->dlpi_phdr[i].p_type == PT_LOAD &&
            h->address - object->dlpi_addr - object->dlpi_phdr[i].p_vaddr <
                object->dlpi_phdr[i].p_memsz) {
            h->base = object->dlpi_addr;
            h->unloads = object->dlpi_subs;
            h->is_program = !object->dlpi_name[0];
            return 1;
        }
    return 0;
}

/* Only the kernel knows which file is mapped, and whether its name has since gone to another. */
static int mapped_file(char **out, uintptr_t address)
{
    FILE *maps = fopen("/proc/self/maps", "re");
    size_t capacity = 0;
    char *line = NULL;
    int rc = PROV_OK;

    while (maps && getline(&line, &capacity, maps) > 0) {
        char *rest, *path = strchr(line, '/');
        uintptr_t start = strtoull(line, &rest, 16), end = strtoull(rest + 1, NULL, 16);

        if (path && start <= address && address < end) {
            path[strcspn(path, "\n")] = '\0';
            rc = prov__string_set(out, path);
            break;
        }
    }
    if (maps)
        (void)fclose(maps);
    free(line);
    return rc;
}

static int digest_binary(prov__digest *out, prov_store *store, const holder *h)
{
    prov__reading reading;
    char *path = NULL, *again = NULL;
    int rc = mapped_file(&path, h->address);
    bool replaced = path && strstr(path, " (deleted)");

    /* A rebuilt program is still readable through /proc; a rebuilt library is not. */
    if (rc == PROV_OK && (!path || (replaced && !h->is_program)))
        rc = PROV_ENOTFOUND;
    if (rc == PROV_OK)
        rc = prov__file_identify(&reading, &store->core, replaced ? "/proc/self/exe" : path);
    if (rc == PROV_OK && (rc = mapped_file(&again, h->address)) == PROV_OK && path &&
        (!again || strcmp(path, again) != 0 || reading.changed))
        rc = PROV_ENOTFOUND;
    if (rc == PROV_OK)
        *out = reading.digest;
    free(path);
    free(again);
    return rc;
}

/* In a fixed-address program, a library's function goes by the address of a stub in the program.
 * Returns the function behind such a stub, or 0 if it is not found; else `address` itself. */
static uintptr_t behind_stub(uintptr_t address)
{
    void *pointer = (void *)address, *found = NULL; /* NOLINT(performance-no-int-to-ptr) */
    const ElfW(Sym) *symbol = NULL;
    struct link_map *object = NULL;
    Dl_info info;

    if (!dladdr1(pointer, &info, (void **)&symbol, RTLD_DL_SYMENT) || !symbol ||
        symbol->st_shndx != SHN_UNDEF)
        return address;
    dladdr1(pointer, &info, (void **)&object, RTLD_DL_LINKMAP);
    while (object && (object = object->l_next)) {
        void *library = dlopen(object->l_name, RTLD_LAZY | RTLD_NOLOAD);
        struct link_map *owner = NULL;
        Dl_info other;

        if (!library)
            continue;
        found = dlsym(library, info.dli_sname);
        dlclose(library);
        if (found && dladdr1(found, &other, (void **)&owner, RTLD_DL_LINKMAP) && owner == object)
            return (uintptr_t)found;
    }
    return 0;
}

int prov__binary_identity(json_t **out, prov_store *store, uintptr_t address)
{
    prov__session *session = store->session;
    holder h = {.address = address};
    char hex[PROV_HASH_SIZE];
    size_t i = 0;
    int rc;

    *out = NULL;
    if (!dl_iterate_phdr(find_holder, &h))
        return PROV_ENOTFOUND;
    if (h.base == 0 && (h.address = behind_stub(address)) != address &&
        !dl_iterate_phdr(find_holder, &h))
        return PROV_ENOTFOUND;
    if (h.unloads != session->binaries.unloads)
        session->binaries.count = 0; /* another library may now lie at a known address */
    session->binaries.unloads = h.unloads;
    while (i < session->binaries.count && session->binaries.items[i].base != h.base)
        i++;
    if (i == session->binaries.count) {
        if ((rc = PROV__RESERVE(&session->binaries)) < 0 ||
            (rc = digest_binary(&session->binaries.items[i].digest, store, &h)) < 0)
            return rc;
        session->binaries.items[session->binaries.count++].base = h.base;
    }
    /* The offset tells apart two functions that were given one name. */
    *out =
        json_pack("{ss sI}", "binary", prov__digest_format(hex, &session->binaries.items[i].digest),
                  "offset", (json_int_t)(h.address - h.base));
    return *out ? PROV_OK : prov__fail_memory();
}
