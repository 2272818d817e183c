#include "text/shell.h"

#include <prov/text.h>

#include "base/error.h"

void prov__shell_word(prov__buffer *line, const char *text)
{
    prov__buffer_text(line, "'");
    for (; *text; text++)
        prov__buffer_add(line, *text == '\'' ? "'\\''" : text, *text == '\'' ? 4 : 1);
    prov__buffer_text(line, "'");
}

int prov_shell_quote(char **out, const char *text)
{
    prov__buffer word = {0};

    if (!out || !text)
        return prov__fail_null();
    prov__shell_word(&word, text);
    return prov__buffer_take(out, &word);
}
