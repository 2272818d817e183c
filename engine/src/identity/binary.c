#include "identity/binary.h"

#include <dlfcn.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "store/reading.h"

typedef struct prov__known_binary {
    uintptr_t base;
    prov__digest digest;
} known_binary;

/* An address, and what the loader knows of the binary that holds it. */
typedef struct location {
    uintptr_t address;
    uintptr_t base; /* where the binary was loaded; 0 for a program with fixed addresses */
    bool in_program;
    unsigned long long unloads;
} location;

/* ---- Which binary holds an address ---- */

static bool holds(const struct dl_phdr_info *binary, uintptr_t address)
{
    for (int i = 0; i < binary->dlpi_phnum; i++) {
        /* For an address before the segment, this wraps round to a huge number. */
        uintptr_t within = address - binary->dlpi_addr - binary->dlpi_phdr[i].p_vaddr;

        if (binary->dlpi_phdr[i].p_type == PT_LOAD && within < binary->dlpi_phdr[i].p_memsz)
            return true;
    }
    return false;
}

/* For dl_iterate_phdr(), which stops at the first result that is not 0. */
static int note_if_holder(struct dl_phdr_info *binary, size_t size, void *context)
{
    location *where = context;

    (void)size;
    if (!holds(binary, where->address))
        return 0;

    where->base = binary->dlpi_addr;
    where->in_program = binary->dlpi_name[0] == '\0';
    where->unloads = binary->dlpi_subs;
    return 1;
}

uintptr_t prov__binary_first_address(const struct dl_phdr_info *binary)
{
    for (int i = 0; i < binary->dlpi_phnum; i++)
        if (binary->dlpi_phdr[i].p_type == PT_LOAD)
            return binary->dlpi_addr + binary->dlpi_phdr[i].p_vaddr;
    return 0;
}

/* For dl_iterate_phdr(), which begins with the program. */
static int note_first_address(struct dl_phdr_info *binary, size_t size, void *address)
{
    (void)size;
    *(uintptr_t *)address = prov__binary_first_address(binary);
    return 1;
}

static bool locate_address(location *out, uintptr_t address)
{
    *out = (location){.address = address};
    return dl_iterate_phdr(note_if_holder, out) != 0;
}

/* The address of a symbol that this library itself defines, or NULL. */
static void *find_definition(const struct link_map *library, const char *name)
{
    void *handle = dlopen(library->l_name, RTLD_LAZY | RTLD_NOLOAD);
    if (!handle)
        return NULL;

    void *found = dlsym(handle, name);
    dlclose(handle);

    /* dlsym() also searches the libraries that this one needs. */
    struct link_map *owner = NULL;
    Dl_info info;
    if (!found || !dladdr1(found, &info, (void **)&owner, RTLD_DL_LINKMAP))
        return NULL;
    return owner == library ? found : NULL;
}

/* In a program with fixed addresses, a library's function goes by the address of a stub in the
 * program. Returns the function behind such a stub, or 0 if it is not found. Any other address is
 * returned as it is. */
static uintptr_t behind_stub(uintptr_t address)
{
    void *pointer = (void *)address; /* NOLINT(performance-no-int-to-ptr) */
    const ElfW(Sym) *symbol = NULL;
    Dl_info info;

    if (!dladdr1(pointer, &info, (void **)&symbol, RTLD_DL_SYMENT))
        return address;
    if (!symbol || symbol->st_shndx != SHN_UNDEF)
        return address;

    struct link_map *program = NULL;
    dladdr1(pointer, &info, (void **)&program, RTLD_DL_LINKMAP);
    if (!program)
        return 0;

    for (const struct link_map *library = program->l_next; library; library = library->l_next) {
        void *found = find_definition(library, info.dli_sname);

        if (found)
            return (uintptr_t)found;
    }
    return 0;
}

static bool locate_function(location *out, uintptr_t address)
{
    if (!locate_address(out, address))
        return false;
    if (out->base != 0)
        return true;

    uintptr_t function = behind_stub(address);
    return function == address || locate_address(out, function);
}

/* ---- The digest of that binary ---- */

/* Whether a line of /proc/self/maps, which begins START-END in hexadecimal, covers an address. */
static bool mapping_covers(const char *line, uintptr_t address)
{
    char *dash;
    uintptr_t start = strtoull(line, &dash, 16);
    uintptr_t end = strtoull(dash + 1, NULL, 16);

    return start <= address && address < end;
}

/* The path of the file that is mapped at an address. Only the kernel knows that, and it appends
 * " (deleted)" if the name has since gone to another file. PROV_ENOTFOUND, with no message, if no
 * path can be had. */
static int find_mapped_file(char **out, uintptr_t address)
{
    FILE *maps = fopen("/proc/self/maps", "re");
    if (!maps)
        return PROV_ENOTFOUND;

    char *line = NULL;
    size_t capacity = 0;
    int rc = PROV_ENOTFOUND;

    while (getline(&line, &capacity, maps) > 0) {
        char *path = strchr(line, '/');

        if (path && mapping_covers(line, address)) {
            path[strcspn(path, "\n")] = '\0';
            rc = prov__string_set(out, path);
            break;
        }
    }
    (void)fclose(maps);
    free(line);
    return rc;
}

/* PROV_ENOTFOUND, with no message, if the file that was loaded can no longer be read. */
static int digest_binary(prov__digest *out, prov__core *core, const location *where)
{
    prov__reading reading;
    char *path = NULL;
    char *path_afterwards = NULL;
    int rc;

    if ((rc = find_mapped_file(&path, where->address)) < 0)
        goto done;

    /* A program that was rebuilt is still readable through /proc. A library is not. */
    bool replaced = strstr(path, " (deleted)") != NULL;
    if (replaced && !where->in_program) {
        rc = PROV_ENOTFOUND;
        goto done;
    }
    if ((rc = prov__file_identify(&reading, core, replaced ? "/proc/self/exe" : path)) < 0)
        goto done;

    /* It may have been rebuilt while we read it. */
    if ((rc = find_mapped_file(&path_afterwards, where->address)) < 0)
        goto done;
    if (reading.changed || strcmp(path, path_afterwards) != 0) {
        rc = PROV_ENOTFOUND;
        goto done;
    }
    *out = reading.digest;

done:
    free(path);
    free(path_afterwards);
    return rc;
}

static int recall_or_digest(prov__digest *out, prov__known_binaries *known, prov__core *core,
                            const location *where)
{
    int rc;

    /* Once a library is unloaded, another may come to lie at its address. */
    if (where->unloads != known->unloads)
        known->count = 0;
    known->unloads = where->unloads;

    for (size_t i = 0; i < known->count; i++) {
        if (known->items[i].base == where->base) {
            *out = known->items[i].digest;
            return PROV_OK;
        }
    }

    if ((rc = PROV__RESERVE(known)) < 0)
        return rc;
    if ((rc = digest_binary(out, core, where)) < 0)
        return rc;
    known->items[known->count++] = (known_binary){.base = where->base, .digest = *out};
    return PROV_OK;
}

int prov__binary_digest(char out[PROV_HASH_SIZE], prov__known_binaries *known, prov__core *core,
                        uintptr_t address)
{
    location where;
    prov__digest digest;
    int rc;

    if (!locate_address(&where, address))
        return PROV_ENOTFOUND;
    if ((rc = recall_or_digest(&digest, known, core, &where)) < 0)
        return rc;

    prov__digest_format(out, &digest);
    return PROV_OK;
}

static int identify_program(json_t **out, prov__known_binaries *known, prov__core *core)
{
    uintptr_t address = 0;
    char hex[PROV_HASH_SIZE];
    int rc;

    dl_iterate_phdr(note_first_address, &address);
    if ((rc = prov__binary_digest(hex, known, core, address)) < 0)
        return rc;

    *out = json_pack("{ss}", "binary", hex);
    return *out ? PROV_OK : prov__fail_memory();
}

int prov__binary_identity(json_t **out, prov__known_binaries *known, prov__core *core,
                          uintptr_t address)
{
    location where;
    prov__digest digest;
    int rc;

    *out = NULL;
    if (!address)
        return identify_program(out, known, core);
    if (!locate_function(&where, address))
        return PROV_ENOTFOUND;
    if ((rc = recall_or_digest(&digest, known, core, &where)) < 0)
        return rc;

    /* The offset tells apart two functions that were given one name. */
    json_int_t offset = (json_int_t)(where.address - where.base);
    char hex[PROV_HASH_SIZE];

    *out = json_pack("{ss sI}", "binary", prov__digest_format(hex, &digest), "offset", offset);
    return *out ? PROV_OK : prov__fail_memory();
}
