#include "identity/program.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "exec/environment.h"
#include "file/files.h"
#include "file/path.h"
#include "identity/known.h"
#include "identity/libraries.h"
#include "tree/contents.h"
#include "tree/scan.h"
#include "value/json_bytes.h"
#include "value/value.h"

#define DEFAULT_PATH     "/usr/local/bin:/usr/bin:/bin"
#define INTERPRETERS_MAX 4 /* as in Linux */

/* ---- Finding a program ---- */

typedef enum candidate {
    MISSING,
    NOT_A_FILE,
    NOT_EXECUTABLE,
    EXECUTABLE
} candidate;

static candidate examine(const char *path)
{
    struct stat info;

    if (stat(path, &info) < 0)
        return MISSING;
    if (!S_ISREG(info.st_mode))
        return NOT_A_FILE;
    return faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) == 0 ? EXECUTABLE : NOT_EXECUTABLE;
}

/* The absolute path of `name` in one folder of a search path. An empty one is the current one. */
static int path_in_folder(char **out, const prov__program_search *search, const char *folder,
                          size_t length, const char *name)
{
    const char *slash = length > 0 ? "/" : "";
    char *relative;
    int rc;

    if ((rc = prov__string_printf(&relative, "%.*s%s%s", (int)length, folder, slash, name)) < 0)
        return rc;
    rc = prov__path_join(out, search->folder, relative);
    free(relative);
    return rc;
}

static const char *folders_to_search(const prov__program_search *search, const char *name)
{
    if (strchr(name, '/'))
        return "";

    const char *folders = prov__environment_get(search->environment, "PATH");
    return folders ? folders : DEFAULT_PATH;
}

int prov__program_find(char **out, const prov__program_search *search, const char *name)
{
    const char *folder = folders_to_search(search, name);
    bool is_path = strchr(name, '/') != NULL;
    bool denied = false;

    *out = NULL;
    while (folder && *name) {
        size_t length = strcspn(folder, ":");
        char *path;
        int rc;

        if ((rc = path_in_folder(&path, search, folder, length, name)) < 0)
            return rc;

        candidate found = examine(path);
        if (found == EXECUTABLE) {
            *out = path;
            return PROV_OK;
        }
        free(path);

        if (found == NOT_EXECUTABLE || (found == NOT_A_FILE && is_path))
            denied = true;
        folder = folder[length] ? folder + length + 1 : NULL;
    }

    if (denied)
        return prov__fail(PROV_ENOEXEC,
                          "cannot execute '%s': it is not an executable file; try chmod +x", name);
    return prov__fail(PROV_ENOPROGRAM, "the program '%s' was not found; %s", name,
                      is_path ? "check its path" : "check its name and PATH");
}

const char *prov__program_interpreter(char line[PROV__SCRIPT_LINE_SIZE], const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return "";

    ssize_t size = read(fd, line, PROV__SCRIPT_LINE_SIZE - 1);
    prov__close(&fd);
    if (size < 2 || memcmp(line, "#!", 2) != 0)
        return "";
    line[size] = '\0';
    line[strcspn(line, "\n")] = '\0';

    char *rest = NULL;
    const char *word = strtok_r(line + 2, " \t", &rest);
    if (word && prov__known_of_program(PROV__FACT_FINDS_INTERPRETER, word)) {
        /* Options and assignments come before the interpreter. */
        do
            word = strtok_r(NULL, " \t", &rest);
        while (word && (word[0] == '-' || strchr(word, '=')));
    }
    return word ? word : "";
}

/* ---- Identifying it ---- */

/* Digests a file, and adds it to the watched ones. */
static int digest_file(json_t **out, const prov__program_search *search, const char *path)
{
    const prov__scan scan = {.flags = PROV__SCAN_FOLLOW_TOP};
    prov__tree *watched = search->watched;
    size_t index = watched->count;

    *out = NULL;

    /* Each entry of a tree needs a name of its own, and its number will do. */
    char name[sizeof "18446744073709551615"];
    snprintf(name, sizeof name, "%zu", index);

    int rc = prov__tree_scan(watched, search->core, name, path, &scan);
    if (rc == PROV_OK)
        rc = prov__tree_digest(watched, search->core, -1);
    if (rc < 0)
        return prov__fail(rc, "%s; if the program cannot be read, name its version with --code-id",
                          prov_error_message());

    char hex[PROV_HASH_SIZE];
    *out = json_string(prov__digest_format(hex, &watched->items[index].digest));
    return *out ? PROV_OK : prov__fail_memory();
}

/* Sets "libraries" to an object from each name to its digest, or to null if it was not found. */
static int add_library_digests(json_t *identity, const prov__program_search *search,
                               const prov__strings *names, const prov__strings *paths)
{
    json_t *libraries = json_object();
    int rc;

    if ((rc = prov__value_set(identity, "libraries", libraries)) < 0)
        return rc;

    for (size_t i = 0; i < paths->count; i++) {
        bool found = paths->items[i][0] != '\0';
        json_t *digest = json_null();

        if (found && (rc = digest_file(&digest, search, paths->items[i])) < 0)
            return rc;
        if ((rc = prov__value_set_bytes(libraries, names->items[i], digest)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int add_libraries(json_t *identity, const prov__program_search *search, const char *path)
{
    const char *library_path = prov__environment_get(search->environment, "LD_LIBRARY_PATH");
    prov__strings names = {0};
    prov__strings paths = {0};

    int rc = prov__libraries_of(&names, &paths, path, library_path, search->folder);
    if (rc == PROV_OK && paths.count > 0)
        rc = add_library_digests(identity, search, &names, &paths);

    prov__strings_clear(&names);
    prov__strings_clear(&paths);
    return rc;
}

/* Sets "environment" to the folder that holds `marker`. */
static int add_environment_folder(json_t *identity, const prov__program_search *search,
                                  const char *marker)
{
    char *folder;
    int rc;

    if ((rc = prov__path_absolute(&folder, NULL, marker)) < 0)
        return rc;
    *strrchr(folder, '/') = '\0';

    const char *inside = search->project ? prov__path_within(folder, search->project) : NULL;
    rc = prov__value_set(identity, "environment", prov_json_from_bytes(inside ? inside : folder));
    free(folder);
    return rc;
}

/* One executable may serve many environments of packages, which its digest cannot tell apart. */
static int add_environment(json_t *identity, const prov__program_search *search, const char *path)
{
    const prov__known_fact *known = prov__known_of_program(PROV__FACT_ENVIRONMENT_MARKER, path);
    if (!known)
        return PROV_OK;

    int folder_length = (int)(prov__path_leaf(path) - path);
    char *marker;
    int rc;

    if ((rc = prov__string_printf(&marker, "%.*s%s", folder_length, path, known->text)) < 0)
        return rc;
    if (access(marker, F_OK) == 0)
        rc = add_environment_folder(identity, search, marker);
    free(marker);
    return rc;
}

/* Says whose interpreter it was that could not be found. */
static int fail_for_interpreter(int rc, const char *name, const char *script)
{
    if (strchr(name, '\r'))
        return prov__fail(rc,
                          "cannot run '%s': its #! line ends in a carriage return; save it with "
                          "Unix line ends",
                          script);
    return prov__fail(rc, "cannot run '%s': %s", script, prov_error_message());
}

/* `depth` is the number of scripts that led to this file. */
static int identify(json_t *identity, const prov__program_search *search, const char *path,
                    int depth)
{
    json_t *digest;
    int rc;

    if ((rc = digest_file(&digest, search, path)) < 0)
        return rc;
    if ((rc = prov__value_set(identity, "digest", digest)) < 0)
        return rc;

    char line[PROV__SCRIPT_LINE_SIZE];
    const char *interpreter = prov__program_interpreter(line, path);
    if (!*interpreter || depth == INTERPRETERS_MAX) {
        if ((rc = add_libraries(identity, search, path)) < 0)
            return rc;
        return add_environment(identity, search, path);
    }

    char *interpreter_path;
    if ((rc = prov__program_find(&interpreter_path, search, interpreter)) < 0)
        return fail_for_interpreter(rc, interpreter, path);

    json_t *interpreter_identity = json_object();
    rc = prov__value_set(identity, "interpreter", interpreter_identity);
    if (rc == PROV_OK)
        rc = identify(interpreter_identity, search, interpreter_path, depth + 1);
    free(interpreter_path);
    return rc;
}

int prov__program_identity(json_t **out, const prov__program_search *search, const char *path)
{
    json_t *identity = json_object();
    int rc;

    *out = NULL;
    if ((rc = identify(identity, search, path, 0)) < 0) {
        json_decref(identity);
        return rc;
    }
    *out = identity;
    return PROV_OK;
}
