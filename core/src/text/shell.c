#include "text/shell.h"

#include <prov/text.h>
#include <string.h>

#include "base/error.h"

#define PLAIN_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./+-:,@%"

void prov__shell_word(prov__buffer *line, const char *text)
{
    prov__buffer_text(line, "'");
    for (const char *at = text; *at; at++) {
        /* Nothing can be escaped within single quotes, so a quote is written outside them. */
        if (*at == '\'')
            prov__buffer_text(line, "'\\''");
        else
            prov__buffer_add(line, at, 1);
    }
    prov__buffer_text(line, "'");
}

bool prov__shell_is_plain(const char *text)
{
    return *text && strspn(text, PLAIN_CHARACTERS) == strlen(text);
}

int prov_shell_quote(char **out, const char *text)
{
    if (!out || !text)
        return prov__fail_null();

    prov__buffer word = {0};
    prov__shell_word(&word, text);
    return prov__buffer_take(out, &word);
}
