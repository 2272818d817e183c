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
#include "identity/libraries.h"
#include "tree/scan.h"
#include "value/value.h"

#define INTERPRETERS_MAX 4 /* as in Linux */

static bool is_among(const char *word, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(word, words[i]) == 0)
            return true;
    return false;
}

bool prov__program_is_launcher(const char *name)
{
    static const char *const launchers[] = {
        "mpprun", "srun",    "aprun", "jsrun",    "ibrun", "orterun",  "prterun",   "env",
        "time",   "timeout", "nice",  "ionice",   "nohup", "setsid",   "stdbuf",    "taskset",
        "chrt",   "numactl", "xargs", "parallel", "flock", "valgrind", "likwid-pin"};

    name = prov__path_leaf(name);
    return prov__starts_with(name, "mpirun") || prov__starts_with(name, "mpiexec") ||
           is_among(name, launchers, PROV__COUNT(launchers));
}

/* 0 if it can be executed; else why not. */
static int probe(const char *path)
{
    struct stat info;

    if (stat(path, &info) < 0)
        return errno == EACCES ? ENOENT : errno;
    return !S_ISREG(info.st_mode)                            ? EISDIR
           : faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) < 0 ? EACCES
                                                             : 0;
}

int prov__program_find(char **out, const prov__program_search *search, const char *name)
{
    const char *folders =
        strchr(name, '/') ? "" : prov__environment_get(search->environment, "PATH");
    bool denied = false;
    int rc, error;

    *out = NULL;
    for (const char *at = folders ? folders : "/usr/local/bin:/usr/bin:/bin"; at && *name;) {
        int length = (int)strcspn(at, ":");
        char *relative;

        if ((rc = prov__string_printf(&relative, "%.*s%s%s", length, at, length ? "/" : "", name)) <
            0)
            return rc;
        rc = prov__path_join(out, search->folder, relative);
        free(relative);
        if (rc < 0 || (error = probe(*out)) == 0)
            return rc;
        denied |= error == EACCES || (error == EISDIR && strchr(name, '/'));
        prov__string_set(out, NULL);
        at = at[length] ? at + length + 1 : NULL;
    }
    if (denied)
        return prov__fail(PROV_ENOEXEC,
                          "cannot execute '%s': it is not an executable file; try chmod +x", name);
    return prov__fail(PROV_ENOPROGRAM, "the program '%s' was not found; %s", name,
                      strchr(name, '/') ? "check its path" : "check its name and PATH");
}

static int digest_file(json_t **out, const prov__program_search *search, const char *path)
{
    prov__tree *watched = search->watched;
    char name[24], hex[PROV_HASH_SIZE];
    size_t index = watched->count;
    int rc;

    *out = NULL;
    snprintf(name, sizeof name, "%zu", index);
    if ((rc = prov__tree_scan(watched, search->core, name, path,
                              &(prov__scan){.flags = PROV__SCAN_FOLLOW_TOP})) < 0 ||
        (rc = prov__tree_digest(watched, search->core, -1)) < 0)
        return prov__fail(rc, "%s; if the program cannot be read, name its version with --code-id",
                          prov_error_message());
    *out = json_string(prov__digest_format(hex, &watched->items[index].digest));
    return PROV_OK;
}

static int add_libraries(json_t *identity, const prov__program_search *search, const char *path)
{
    prov__strings names = {0}, paths = {0};
    json_t *libraries = NULL, *digest;
    int rc = prov__libraries_of(&names, &paths, path,
                                prov__environment_get(search->environment, "LD_LIBRARY_PATH"),
                                search->folder);

    if (rc == PROV_OK && paths.count > 0)
        rc = prov__value_set(identity, "libraries", libraries = json_object());
    for (size_t i = 0; i < paths.count && rc == PROV_OK; i++) {
        digest = json_null();
        if (!*paths.items[i] || (rc = digest_file(&digest, search, paths.items[i])) == PROV_OK)
            rc = prov__value_set_bytes(libraries, names.items[i], digest);
    }
    prov__strings_clear(&names);
    prov__strings_clear(&paths);
    return rc;
}

/* All of Python's virtual environments share one executable, and differ in everything else. */
static int add_virtual_environment(json_t *identity, const prov__program_search *search,
                                   const char *path)
{
    char *marker = NULL, *folder = NULL;
    const char *inside;
    int rc;

    if (!prov__starts_with(prov__path_leaf(path), "python"))
        return PROV_OK;
    if ((rc = prov__string_printf(&marker, "%.*s../pyvenv.cfg", (int)(prov__path_leaf(path) - path),
                                  path)) == PROV_OK &&
        access(marker, F_OK) == 0 && (rc = prov__path_absolute(&folder, NULL, marker)) == PROV_OK) {
        *strrchr(folder, '/') = '\0';
        inside = search->project ? prov__path_within(folder, search->project) : NULL;
        rc = prov__value_set(identity, "environment",
                             prov_json_from_bytes(inside ? inside : folder));
    }
    free(marker);
    free(folder);
    return rc;
}

const char *prov__program_interpreter(char line[256], const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    ssize_t got = fd < 0 ? 0 : read(fd, line, 255);
    char *word, *rest = NULL;

    prov__close(&fd);
    if (got < 2 || memcmp(line, "#!", 2) != 0)
        return "";
    line[got] = '\0';
    line[strcspn(line, "\n")] = '\0';
    word = strtok_r(line + 2, " \t", &rest);
    if (word && strcmp(prov__path_leaf(word), "env") == 0)
        while ((word = strtok_r(NULL, " \t", &rest)) && (*word == '-' || strchr(word, '=')))
            continue;
    return word ? word : "";
}

static int identify(json_t *identity, const prov__program_search *search, const char *path,
                    int depth)
{
    char line[256], *found = NULL;
    const char *interpreter;
    json_t *value;
    int rc;

    if ((rc = digest_file(&value, search, path)) < 0 ||
        (rc = prov__value_set(identity, "digest", value)) < 0)
        return rc;
    if (!*(interpreter = prov__program_interpreter(line, path)) || depth == INTERPRETERS_MAX)
        return (rc = add_libraries(identity, search, path)) < 0
                   ? rc
                   : add_virtual_environment(identity, search, path);
    if ((rc = prov__program_find(&found, search, interpreter)) < 0)
        return prov__fail(rc, "cannot run '%s': %s", path,
                          strchr(interpreter, '\r')
                              ? "its #! line ends in a carriage return; save it with Unix line ends"
                              : prov_error_message());
    if ((rc = prov__value_set(identity, "interpreter", value = json_object())) == PROV_OK)
        rc = identify(value, search, found, depth + 1);
    free(found);
    return rc;
}

int prov__program_identity(json_t **out, const prov__program_search *search, const char *path)
{
    int rc = identify(*out = json_object(), search, path, 0);

    if (rc < 0) {
        json_decref(*out);
        *out = NULL;
    }
    return rc;
}

/* ---- Shell lines ---- */

/* Reads one word, without its quotes, and returns what follows it. */
static const char *read_word(prov__buffer *word, const char *at)
{
    char quote = 0;

    prov__buffer_truncate(word, 0);
    prov__buffer_add(word, "", 0);
    for (; *at && (quote || !strchr(" \t\n;&|()<>`", *at)); at++) {
        if (quote ? *at == quote : *at == '\'' || *at == '"')
            quote = (char)(quote ? 0 : *at);
        else
            prov__buffer_add(word, at += *at == '\\' && quote != '\'' && at[1], 1);
    }
    return at;
}

int prov__shell_programs(prov__strings *out, const char *line)
{
    static const char *const before_a_command[] = {
        "if", "then", "else", "elif", "while", "until", "do", "!", "{", "command", "exec"};
    bool expected = true, launched = false, redirected = false;
    prov__buffer word = {0};
    int rc = PROV_OK;

    while (*line && rc == PROV_OK) {
        if (strchr(" \t\n;&|()<>`", *line)) {
            redirected |= *line == '<' || *line == '>';
            if (!redirected && strchr("\n;&|(`", *line))
                expected = true, launched = false;
            line++;
            continue;
        }
        line = read_word(&word, line);
        if ((rc = prov__buffer_check(&word)) == PROV_OK && !redirected && (expected || launched) &&
            !strchr(word.bytes, '=') &&
            !is_among(word.bytes, before_a_command, PROV__COUNT(before_a_command))) {
            launched |= prov__program_is_launcher(word.bytes);
            expected = false;
            rc = prov__strings_add(out, word.bytes);
        }
        redirected = false;
    }
    prov__buffer_clear(&word);
    return rc;
}
