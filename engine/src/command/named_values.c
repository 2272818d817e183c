#include "command/named_values.h"

#include <string.h>

#include "exec/environment.h"

#define OPEN  "{{"
#define CLOSE "}}"

size_t prov__named_length(const char *item)
{
    return strcspn(item, "=");
}

bool prov__named_contains(const prov__strings *list, const char *item)
{
    size_t length = prov__named_length(item);

    for (size_t i = 0; i < list->count; i++) {
        const char *other = list->items[i];

        if (prov__named_length(other) == length && memcmp(other, item, length) == 0)
            return true;
    }
    return false;
}

/* Appends what stands for the text at `open`, and returns where to go on. */
static const char *add_replacement(prov__buffer *result, const char *open,
                                   const prov__strings *values, prov__strings *used)
{
    const char *name = open + strlen(OPEN);
    size_t length = strspn(name, PROV__NAME_CHARACTERS);
    const char *value = NULL;

    if (prov__starts_with(name + length, CLOSE))
        value = prov__environment_find(values, name, length);

    /* Only one brace is passed, as a placeholder may begin at the second. */
    if (!value) {
        prov__buffer_add(result, open, 1);
        return open + 1;
    }

    prov__buffer_text(result, value);
    if (used && prov__strings_adopt(used, strndup(name, length)) < 0)
        result->failed = true;
    return name + length + strlen(CLOSE);
}

int prov__named_substitute(char **out, const char *text, const prov__strings *values,
                           prov__strings *used)
{
    prov__buffer result = {0};

    for (const char *open = strstr(text, OPEN); open; open = strstr(text, OPEN)) {
        prov__buffer_add(&result, text, (size_t)(open - text));
        text = add_replacement(&result, open, values, used);
    }
    prov__buffer_text(&result, text);
    return prov__buffer_take(out, &result);
}

int prov__named_substitute_all(prov__strings *out, const char *const *texts,
                               const prov__strings *values, prov__strings *used)
{
    for (size_t i = 0; texts && texts[i]; i++) {
        char *text;
        int rc;

        if ((rc = prov__named_substitute(&text, texts[i], values, used)) < 0)
            return rc;
        if ((rc = prov__strings_adopt(out, text)) < 0)
            return rc;
    }
    return PROV_OK;
}
