#include "support/search.h"

#include <string.h>

const char *prov__after(const char *text, const char *mark)
{
    const char *found = text ? strstr(text, mark) : NULL;

    return found ? found + strlen(mark) : NULL;
}

const char *prov__after_last(const char *text, const char *mark)
{
    const char *last = NULL;

    for (const char *next = prov__after(text, mark); next; next = prov__after(next, mark))
        last = next;
    return last;
}
