#include "format.h"

#include <stdio.h>

#include "require.h"

char *cli_vformat(const char *format, va_list values)
{
    char *text;
    if (vasprintf(&text, format, values) < 0)
        text = NULL;
    return cli_require(text);
}

char *cli_format(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *text = cli_vformat(format, values);
    va_end(values);
    return text;
}
