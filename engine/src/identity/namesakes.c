#include "identity/namesakes.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/array.h"
#include "base/error.h"
#include "digest/digest.h"
#include "file/path.h"
#include "identity/runtimes.h"
#include "store/reading.h"
#include "value/value.h"

/* Within each folder, the loader first looks for a build that suits the processor. */
static int add_folder(prov__strings *folders, const char *folder)
{
    static const char *const parts[] = {"glibc-hwcaps/x86-64-v4", "glibc-hwcaps/x86-64-v3",
                                        "glibc-hwcaps/x86-64-v2", "."};
    int rc = PROV_OK;

    for (size_t i = 0; i < PROV__COUNT(parts) && rc == PROV_OK; i++) {
        char *path = NULL;

        rc = prov__string_printf(&path, "%s/%s", folder, parts[i]);
        if (rc == PROV_OK && !prov__is_system_library(path) && access(path, F_OK) == 0)
            rc = prov__strings_add(folders, path);
        free(path);
    }
    return rc;
}

static int fail_to_ask_loader(void)
{
    return prov__fail(PROV_EIO, "cannot ask the loader where it looks for libraries");
}

static int list_folders(prov__strings *out, void *program)
{
    Dl_serinfo sizes;

    if (dlinfo(program, RTLD_DI_SERINFOSIZE, &sizes) != 0)
        return fail_to_ask_loader();

    Dl_serinfo *search = malloc(sizeof sizes + sizes.dls_size);
    if (!search)
        return prov__fail_memory();
    *search = sizes;

    const Dl_serpath *folders = search->dls_serpath;
    int rc = dlinfo(program, RTLD_DI_SERINFO, search) == 0 ? PROV_OK : fail_to_ask_loader();
    for (size_t i = 0; i < search->dls_cnt && rc == PROV_OK; i++)
        rc = add_folder(out, folders[i].dls_name);
    free(search);
    return rc;
}

int prov__loader_folders(prov__strings *out)
{
    void *program = dlopen(NULL, RTLD_LAZY);
    if (!program)
        return fail_to_ask_loader();

    int rc = list_folders(out, program);
    dlclose(program);
    return rc;
}

int prov__library_file_digest(char out[PROV_HASH_SIZE], prov__core *core, const char *path)
{
    prov__reading reading;
    int rc = prov__file_identify(&reading, core, path);

    out[0] = '\0';
    if (rc == PROV_OK && !reading.changed)
        prov__digest_format(out, &reading.digest);
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

static int add_if_there(json_t *digests, prov__core *core, const char *folder, const char *name)
{
    char hex[PROV_HASH_SIZE] = "";
    char *path;
    int rc;

    if ((rc = prov__path_join(&path, folder, name)) < 0)
        return rc;
    if (access(path, R_OK) == 0)
        rc = prov__library_file_digest(hex, core, path);
    free(path);

    if (rc < 0 || !*hex)
        return rc;
    return prov__value_append(digests, json_string(hex));
}

int prov__namesakes(json_t **out, prov__core *core, const prov__strings *folders, const char *name)
{
    json_t *digests = json_array();
    int rc = digests ? PROV_OK : prov__fail_memory();

    for (size_t i = 0; i < folders->count && rc == PROV_OK; i++)
        rc = add_if_there(digests, core, folders->items[i], name);

    if (rc < 0) {
        json_decref(digests);
        digests = NULL;
    }
    *out = digests;
    return rc;
}
