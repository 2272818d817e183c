#include "value/json_comments.h"

#include <prov/json.h>
#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/strings.h"

#define BLANKS " \t\n"

size_t prov__json_token_length(const char *text)
{
    size_t length = 1;

    if (text[0] != '"')
        return length;
    while (text[length] && text[length] != '"') {
        bool escapes = text[length] == '\\' && text[length + 1];

        length += escapes ? 2 : 1;
    }
    return text[length] == '"' ? length + 1 : length;
}

/* *length is 0 if no comment begins at `text`. False if one does, and is never closed. */
static bool measure_comment(size_t *length, const char *text)
{
    *length = 0;
    if (prov__starts_with(text, "//")) {
        *length = strcspn(text, "\n");
    } else if (prov__starts_with(text, "/*")) {
        const char *end = strstr(text + 2, "*/");

        if (!end)
            return false;
        *length = (size_t)(end + 2 - text);
    }
    return true;
}

static void blank(char *text, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if (text[i] != '\n')
            text[i] = ' ';
}

void prov__json_blank_extensions(char *text)
{
    char *comma = NULL;  /* the latest token, if it is a comma that follows a value */
    char previous = '['; /* how the latest token began */
    char *at = text;

    while (*at) {
        size_t comment_length;

        /* The parser reports a comment that is never closed. */
        if (!measure_comment(&comment_length, at))
            return;
        if (comment_length > 0) {
            blank(at, comment_length);
            at += comment_length;
            continue;
        }

        if (comma && (*at == ']' || *at == '}'))
            *comma = ' ';
        if (!strchr(BLANKS, *at)) {
            bool follows_value = !strchr("[{,:", previous);

            comma = *at == ',' && follows_value ? at : NULL;
            previous = *at;
        }
        at += prov__json_token_length(at);
    }
}

int prov_json_read(json_t **out, const char *path)
{
    char *text;
    int rc;

    if (!out)
        return prov__fail_null();
    *out = NULL;
    if ((rc = prov_text_read(&text, path)) < 0)
        return rc;

    prov__json_blank_extensions(text);
    rc = prov_json_parse(out, text, path);
    free(text);
    return rc;
}
