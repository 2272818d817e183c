/* The text of a pipeline: JSON with comments, and messages that point into it. */
#include "file/files.h"
#include "file/path.h"
#include "pipeline/pipeline.h"
#include <prov/text.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DOCUMENT_BYTES_MAX (32 << 20)

static char *after_string(const char *quote)
{
    for (quote++; *quote && *quote != '"'; quote++)
        quote += *quote == '\\' && quote[1];
    return (char *)quote + (*quote == '"');
}

/* Blanks keep every line and column where it was. A comma before a closing bracket goes too. */
static void blank_comments(char *at)
{
    for (char *comma = NULL, previous = '['; *at;) {
        char *end = at;

        if (prov__starts_with(at, "//"))
            end = at + strcspn(at, "\n");
        else if (prov__starts_with(at, "/*") && !(end = strstr(at + 2, "*/")))
            return;
        for (end += end > at && at[1] == '*' ? 2 : 0; at < end; at++)
            *at = *at == '\n' ? '\n' : ' ';
        if (comma && (*at == ']' || *at == '}'))
            *comma = ' ';
        if (*at && !strchr(" \t\n", *at)) {
            comma = *at == ',' && !strchr("[{,:", previous) ? at : NULL;
            previous = *at;
        }
        at = *at == '"' ? after_string(at) : at + (*at != '\0');
    }
}

static int find_file(prov_pipeline *p, const char *path)
{
    char *here = NULL, *top = NULL;
    int rc;

    if (path)
        return prov__path_absolute(&p->path, NULL, path);
    if ((rc = prov__path_absolute(&here, NULL, ".")) == PROV_OK &&
        (rc = prov__path_find_upward(&top, here, "prov.json")) == PROV_OK)
        rc =
            top ? prov__path_join(&p->path, top, "prov.json")
                : prov__fail(
                      PROV_ENOTFOUND,
                      "there is no prov.json here or above; write one, or name a file with --file");
    free(here);
    free(top);
    return rc;
}

int prov__document_read(prov_pipeline *p, const char *path)
{
    prov__buffer bytes = {0};
    char *parent = NULL;
    int rc;

    if ((rc = find_file(p, path)) == PROV_OK &&
        (rc = prov__read_file(&bytes, p->path, DOCUMENT_BYTES_MAX)) == PROV_OK &&
        (rc = prov_text_decode(&p->text, bytes.bytes, bytes.size, p->path)) == PROV_OK &&
        (rc = prov__path_parent(&parent, p->path)) == PROV_OK) {
        blank_comments(p->text);
        rc = (p->folder = realpath(parent, NULL))
                 ? prov_json_parse(&p->document, p->text, prov__path_leaf(p->path))
                 : prov__fail_errno("cannot read '%s'", parent);
    }
    prov__buffer_clear(&bytes);
    free(parent);
    return rc;
}

/* The first member with this key in the object that begins at or after `at`; else NULL. */
static const char *find_member(const char *at, const char *key)
{
    size_t length = strlen(key);

    for (int depth = 0; *at && depth >= 0;) {
        const char *next = *at == '"' ? after_string(at) : at + 1;

        if (depth == 1 && *at == '"' && (size_t)(next - at) == length + 2 &&
            strncmp(at + 1, key, length) == 0 && next[strspn(next, " \t\n")] == ':')
            return at;
        depth += *at == '{' ? 1 : *at != '}' ? 0 : depth == 1 ? -2 : -1;
        at = next;
    }
    return NULL;
}

int prov__fail_at(const prov_pipeline *p, int code, const char *const *keys, const char *format,
                  ...)
{
    char message[PROV__MESSAGE_SIZE];
    const char *place = p->text, *member;
    int line = 1, column = 1;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    for (; keys && *keys && (member = find_member(place, *keys)); keys++)
        place = member;
    for (const char *at = p->text; at < place; at++) {
        line += *at == '\n';
        column = *at == '\n' ? 1 : column + ((*at & 0xC0) != 0x80);
    }
    return prov__fail(code, "%s:%d:%d: %s", prov__path_leaf(p->path), line, column, message);
}

const char *prov__suggest(char out[256], const char *typed, const json_t *known)
{
    prov_guess guess = {.typed = typed};
    size_t length = 0;
    const char *key;
    json_t *value;

    *out = '\0';
    json_object_foreach ((json_t *)known, key, value) {
        prov_guess_consider(&guess, key);
        if (length + strlen(key) < 230)
            length += (size_t)snprintf(out + length, 256 - length, "%s%s",
                                       length ? ", " : "; choose among ", key);
    }
    if (guess.best)
        snprintf(out, 256, "; did you mean '%.200s'?", guess.best);
    return out;
}
