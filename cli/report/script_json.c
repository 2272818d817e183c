#include "report/script_json.h"

#include <stdlib.h>
#include <string.h>

#include "json_read.h"

void cli_write_script_json(FILE *out, const json_t *value)
{
    char *text = cli_json_inline(value);

    for (const char *at = text; *at;) {
        size_t plain = strcspn(at, "<");

        fwrite(at, 1, plain, out);
        at += plain;
        if (*at == '<') {
            fputs("\\u003c", out);
            at++;
        }
    }
    free(text);
}
