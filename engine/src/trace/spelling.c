#include "trace/spelling.h"

#include <ctype.h>
#include <string.h>

#include "base/buffer.h"
#include "base/error.h"
#include "exec/environment.h"
#include "file/files.h"

#define TEXT_BYTES_MAX ((size_t)1 << 20)

/* `text` may be NULL. "/data/run" is not spelled out in "/data/run2". */
static bool spells_out(const char *text, const char *folder)
{
    size_t length = strlen(folder);

    for (const char *at = text ? strstr(text, folder) : NULL; at; at = strstr(at + 1, folder))
        if (!isalnum((unsigned char)at[length]))
            return true;
    return false;
}

static bool is_in_request(const char *folder, const json_t *record, const prov__trace_scope *scope)
{
    json_t *variables = json_object_get(json_object_get(record, "variables"), "read");
    const prov__strings *settled = scope->settled_variables;
    const char *key;
    json_t *value;

    for (size_t i = 0; i < scope->arguments->count; i++)
        if (spells_out(scope->arguments->items[i], folder))
            return true;
    for (size_t i = 0; i < settled->count; i++)
        if (spells_out(prov__environment_get(scope->environment, settled->items[i]), folder))
            return true;
    json_object_foreach (variables, key, value)
        if (spells_out(prov__environment_get(scope->environment, key), folder))
            return true;

    /* The only states with a path in them are those of links. */
    json_object_foreach (json_object_get(record, "paths"), key, value)
        if (spells_out(json_string_value(value), folder))
            return true;
    return false;
}

/* A file that cannot be read spells out nothing. */
static int is_in_file(bool *out, const char *folder, const char *path)
{
    prov__buffer text = {0};
    struct stat info;
    int fd;
    int rc = prov__open_regular(&fd, &info, path);

    if (rc == PROV_OK)
        rc = prov__read_fd(&text, fd, TEXT_BYTES_MAX, path);
    prov__close(&fd);

    if (rc == PROV_OK && text.bytes && strlen(text.bytes) == text.size)
        *out = spells_out(text.bytes, folder);
    prov__buffer_clear(&text);
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

int prov__is_spelled_out(bool *out, const char *folder, const json_t *record,
                         const prov__trace_scope *scope, const prov__strings *files)
{
    int rc = PROV_OK;

    *out = is_in_request(folder, record, scope);
    if (!*out && scope->stdin_path)
        rc = is_in_file(out, folder, scope->stdin_path);
    for (size_t i = 0; i < files->count && rc == PROV_OK && !*out; i++)
        rc = is_in_file(out, folder, files->items[i]);
    return rc;
}
