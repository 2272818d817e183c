#include "pipeline/read/document.h"

#include <prov/text.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/strings.h"
#include "file/files.h"
#include "file/path.h"
#include "value/json_comments.h"

#define DEFAULT_NAME       "prov.json"
#define DOCUMENT_BYTES_MAX (32 << 20)
#define BLANKS             " \t\n"

/* Leaves room in a suggestion for the words around the names. */
#define LISTED_NAMES_BYTES_MAX 230

/* ---- Reading ---- */

static int find_nearest_file(char **out)
{
    char *here = NULL;
    char *folder = NULL;
    int rc;

    if ((rc = prov__path_absolute(&here, NULL, ".")) < 0)
        goto done;
    if ((rc = prov__path_find_upward(&folder, here, DEFAULT_NAME)) < 0)
        goto done;

    if (folder)
        rc = prov__path_join(out, folder, DEFAULT_NAME);
    else
        rc = prov__fail(PROV_ENOTFOUND, "there is no " DEFAULT_NAME " here or above; write one, or "
                                        "name a file with --file");

done:
    free(here);
    free(folder);
    return rc;
}

static int read_text(prov_pipeline *pipeline)
{
    prov__buffer bytes = {0};
    int rc = prov__read_file(&bytes, pipeline->path, DOCUMENT_BYTES_MAX);

    if (rc == PROV_OK)
        rc = prov_text_decode(&pipeline->text, bytes.bytes, bytes.size, pipeline->path);
    prov__buffer_clear(&bytes);
    return rc;
}

static int find_folder(prov_pipeline *pipeline)
{
    char *parent = NULL;
    int rc;

    if ((rc = prov__path_parent(&parent, pipeline->path)) < 0)
        return rc;
    pipeline->folder = realpath(parent, NULL);
    if (!pipeline->folder)
        rc = prov__fail_errno("cannot read '%s'", parent);
    free(parent);
    return rc;
}

int prov__document_read(prov_pipeline *pipeline, const char *path)
{
    int rc;

    if (path)
        rc = prov__path_absolute(&pipeline->path, NULL, path);
    else
        rc = find_nearest_file(&pipeline->path);
    if (rc < 0)
        return rc;

    if ((rc = read_text(pipeline)) < 0)
        return rc;
    if ((rc = find_folder(pipeline)) < 0)
        return rc;

    prov__json_blank_extensions(pipeline->text);
    return prov_json_parse(&pipeline->document, pipeline->text, prov__path_leaf(pipeline->path));
}

/* ---- Messages ---- */

static bool is_key(const char *token, size_t length, const char *key)
{
    const char *rest = token + length;

    if (*token != '"' || length != strlen(key) + 2 || strncmp(token + 1, key, length - 2) != 0)
        return false;
    return rest[strspn(rest, BLANKS)] == ':';
}

/* The first member with this key in the object that begins at or after `at`; else NULL. */
static const char *find_member(const char *at, const char *key)
{
    int depth = 0;

    while (*at) {
        size_t length = prov__json_token_length(at);

        if (depth == 1 && is_key(at, length, key))
            return at;
        if (*at == '}' && depth <= 1)
            return NULL;

        if (*at == '{')
            depth++;
        else if (*at == '}')
            depth--;
        at += length;
    }
    return NULL;
}

static const char *find_place(const char *text, const char *const *keys)
{
    const char *place = text;

    for (size_t i = 0; keys && keys[i]; i++) {
        const char *member = find_member(place, keys[i]);

        if (!member)
            break;
        place = member;
    }
    return place;
}

static bool continues_utf8_character(char byte)
{
    return (byte & 0xC0) == 0x80;
}

int prov__fail_at(const prov_pipeline *pipeline, int code, const char *const *keys,
                  const char *format, ...)
{
    char message[PROV__MESSAGE_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    const char *place = find_place(pipeline->text, keys);
    int line = 1;
    int column = 1;

    for (const char *at = pipeline->text; at < place; at++) {
        if (*at == '\n') {
            line++;
            column = 1;
        } else if (!continues_utf8_character(*at)) {
            column++;
        }
    }
    return prov__fail(code, "%s:%d:%d: %s", prov__path_leaf(pipeline->path), line, column, message);
}

const char *prov__suggest(char out[PROV__SUGGESTION_SIZE], const char *typed, const json_t *known)
{
    prov_guess guess = {.typed = typed};
    size_t length = 0;
    const char *key;
    json_t *value;

    *out = '\0';
    json_object_foreach ((json_t *)known, key, value) {
        const char *before = length == 0 ? "; choose among " : ", ";

        prov_guess_consider(&guess, key);
        if (length + strlen(key) < LISTED_NAMES_BYTES_MAX)
            length +=
                (size_t)snprintf(out + length, PROV__SUGGESTION_SIZE - length, "%s%s", before, key);
    }

    if (guess.best)
        snprintf(out, PROV__SUGGESTION_SIZE, "; did you mean '%.200s'?", guess.best);
    return out;
}
