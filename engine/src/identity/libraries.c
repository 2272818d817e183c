#include "identity/libraries.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "file/files.h"
#include "file/path.h"
#include "identity/elf.h"
#include "identity/known.h"
#include "identity/runtimes.h"

#define DEFAULT_FOLDERS "/lib64:/usr/lib64:/lib:/usr/lib:/usr/local/lib"

/* The search for the libraries of one program. Each try_ function below sets *found to the path of
 * the library if it finds one, and does nothing if *found is set already. */
typedef struct library_search {
    const prov__elf *program;
    const char *library_path;
    const char *folder;
    char rpath[PATH_MAX];
    char runpath[PATH_MAX];
    char *origin;       /* the program's real folder, which $ORIGIN stands for */
    prov__buffer cache; /* the loader's, read when first needed */
} library_search;

/* The loader passes over a library that was built for another machine. */
static bool fits_program(const library_search *search, const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return false;

    prov__elf_header header;
    bool is_elf = prov__elf_read_header(&header, fd);
    prov__close(&fd);
    return is_elf && header.e_machine == search->program->header.e_machine;
}

static int try_path(char **found, const library_search *search, const char *path)
{
    char *absolute;
    int rc;

    if (*found)
        return PROV_OK;
    if ((rc = prov__path_join(&absolute, search->folder, path)) < 0)
        return rc;

    if (fits_program(search, absolute))
        *found = absolute;
    else
        free(absolute);
    return PROV_OK;
}

/* ---- Lists of folders ---- */

/* Appends one folder of a search path, which is the first `length` bytes of `folder`. */
static void add_folder(prov__buffer *path, const library_search *search, const char *folder,
                       size_t length)
{
    static const char *const origins[] = {"$ORIGIN", "${ORIGIN}"};

    for (size_t i = 0; i < PROV__COUNT(origins); i++) {
        if (prov__starts_with(folder, origins[i])) {
            size_t replaced = strlen(origins[i]);

            prov__buffer_text(path, search->origin);
            prov__buffer_add(path, folder + replaced, length - replaced);
            return;
        }
    }

    if (length == 0)
        prov__buffer_text(path, ".");
    else
        prov__buffer_add(path, folder, length);
}

static int try_folders(char **found, const library_search *search, const char *folders,
                       const char *name)
{
    if (!folders || !*folders)
        return PROV_OK;

    const char *folder = folders;
    prov__buffer path = {0};
    int rc = PROV_OK;

    while (folder && !*found) {
        size_t length = strcspn(folder, ":;");

        prov__buffer_truncate(&path, 0);
        add_folder(&path, search, folder, length);
        prov__buffer_printf(&path, "/%s", name);
        if ((rc = prov__buffer_check(&path)) < 0)
            break;
        if ((rc = try_path(found, search, path.bytes)) < 0)
            break;
        folder = folder[length] ? folder + length + 1 : NULL;
    }
    prov__buffer_clear(&path);
    return rc;
}

/* ---- glibc's cache of libraries ---- */

#define CACHE_PATH      "/etc/ld.so.cache"
#define CACHE_MAGIC     "glibc-ld.so.cache1.1"
#define CACHE_BYTES_MAX (64 << 20)

typedef struct cache_header {
    char magic[sizeof CACHE_MAGIC - 1];
    uint32_t entry_count;
    char unused[24];
} cache_header;

/* These follow the header. Their offsets count from the start of the header. */
typedef struct cache_entry {
    uint32_t flags;
    uint32_t name_offset;
    uint32_t path_offset;
    char unused[12];
} cache_entry;

/* `table` begins with a header, and need not be aligned. A NUL follows its `size` bytes. */
static int try_cache_table(char **found, const library_search *search, const char *table,
                           size_t size, const char *name)
{
    cache_header header;

    if (size < sizeof header)
        return PROV_OK;
    memcpy(&header, table, sizeof header);

    size_t room = (size - sizeof header) / sizeof(cache_entry);
    for (size_t i = 0; i < header.entry_count && i < room && !*found; i++) {
        cache_entry entry;
        int rc;

        memcpy(&entry, table + sizeof header + i * sizeof entry, sizeof entry);
        if (entry.name_offset >= size || entry.path_offset >= size)
            continue;
        if (strcmp(table + entry.name_offset, name) != 0)
            continue;
        if ((rc = try_path(found, search, table + entry.path_offset)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int try_cache(char **found, library_search *search, const char *name)
{
    prov__buffer *cache = &search->cache;

    if (*found)
        return PROV_OK;

    /* A system need not have a cache, so only a lack of memory is a failure. */
    if (!cache->bytes && prov__read_file(cache, CACHE_PATH, CACHE_BYTES_MAX) == PROV_ENOMEM)
        return PROV_ENOMEM;
    if (!cache->bytes)
        return PROV_OK;

    /* Older systems put a table of another format first. */
    const char *table = memmem(cache->bytes, cache->size, CACHE_MAGIC, strlen(CACHE_MAGIC));
    if (!table)
        return PROV_OK;
    return try_cache_table(found, search, table, cache->size - (size_t)(table - cache->bytes),
                           name);
}

/* ---- A program's libraries ---- */

/* Searches in the loader's order. *found is NULL if the library is nowhere. */
static int locate(char **found, library_search *search, const char *name)
{
    int rc;

    *found = NULL;
    if (strchr(name, '/'))
        return try_path(found, search, name);

    bool uses_rpath = search->runpath[0] == '\0';
    if (uses_rpath && (rc = try_folders(found, search, search->rpath, name)) < 0)
        return rc;
    if ((rc = try_folders(found, search, search->library_path, name)) < 0)
        return rc;
    if ((rc = try_folders(found, search, search->runpath, name)) < 0)
        return rc;
    if ((rc = try_cache(found, search, name)) < 0)
        return rc;
    return try_folders(found, search, DEFAULT_FOLDERS, name);
}

/* Lists the libraries that the program needs, and notes its own search paths. */
static int read_needs(prov__strings *names, library_search *search)
{
    const prov__elf *program = search->program;

    for (size_t i = 0; i < program->entry_count; i++) {
        const prov__elf_entry *entry = &program->entries[i];

        if (entry->d_tag == DT_RPATH) {
            prov__elf_string(search->rpath, program, entry);
        } else if (entry->d_tag == DT_RUNPATH) {
            prov__elf_string(search->runpath, program, entry);
        } else if (entry->d_tag == DT_NEEDED) {
            char name[PATH_MAX];
            int rc;

            prov__elf_string(name, program, entry);
            if (prov__is_always_runtime(name))
                continue;
            if ((rc = prov__strings_add(names, name)) < 0)
                return rc;
        }
    }
    return PROV_OK;
}

static int find_origin(char **out, const char *program)
{
    char *real = realpath(program, NULL);
    int rc = prov__path_parent(out, real ? real : program);

    free(real);
    return rc;
}

static int add_unless_runtime(prov__strings *names, prov__strings *paths, library_search *search,
                              const char *name)
{
    char *path;
    int rc;

    if ((rc = locate(&path, search, name)) < 0)
        return rc;

    bool may_be_runtime = prov__known_of_subject(PROV__FACT_RUNTIME_LIBRARY, name);
    if (may_be_runtime && (!path || prov__is_runtime(path))) {
        free(path);
        return PROV_OK;
    }

    if ((rc = prov__strings_adopt(paths, path ? path : strdup(""))) < 0)
        return rc;
    return prov__strings_add(names, name);
}

static int list_libraries(prov__strings *names, prov__strings *paths, library_search *search,
                          const char *program)
{
    prov__strings needs = {0};
    int rc = read_needs(&needs, search);

    if (rc == PROV_OK && needs.count > 0)
        rc = find_origin(&search->origin, program);
    for (size_t i = 0; i < needs.count && rc == PROV_OK; i++)
        rc = add_unless_runtime(names, paths, search, needs.items[i]);

    prov__strings_clear(&needs);
    return rc;
}

int prov__libraries_of(prov__strings *names, prov__strings *paths, const char *program,
                       const char *library_path, const char *folder)
{
    int fd = open(program, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return PROV_OK;

    prov__elf elf;
    library_search search = {.program = &elf, .library_path = library_path, .folder = folder};
    int rc = PROV_OK;

    if (prov__elf_read(&elf, fd))
        rc = list_libraries(names, paths, &search, program);

    prov__close(&fd);
    prov__buffer_clear(&search.cache);
    free(search.origin);
    return rc;
}
