#include "programs/python.h"

#include <prov/base.h>
#include <string.h>

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"
#define CONTINUATION    "\\\n"

typedef struct word {
    const char *start;
    size_t length;
} word;

static const char *skip_spaces(const char *text)
{
    for (;;) {
        text += strspn(text, " \t");
        if (strncmp(text, CONTINUATION, strlen(CONTINUATION)) != 0)
            return text;
        text += strlen(CONTINUATION);
    }
}

/* Its length is 0 if something else comes next. */
static word word_at(const char *text)
{
    text = skip_spaces(text);
    return (word){.start = text, .length = strspn(text, NAME_CHARACTERS)};
}

static bool is_word(word found, const char *wanted)
{
    return found.length == strlen(wanted) && memcmp(found.start, wanted, found.length) == 0;
}

/* In a list such as "a.b as c, d": what follows the first item and its comma, or NULL. */
static const char *next_item(const char *list)
{
    const char *end = skip_spaces(list);

    while (strspn(end, NAME_CHARACTERS ".") > 0)
        end = skip_spaces(end + strspn(end, NAME_CHARACTERS "."));
    return *end == ',' ? end + 1 : NULL;
}

static int visit_list(const char *list, prov__name_fn *visit, void *context)
{
    int rc = PROV_OK;

    for (; list && rc == PROV_OK; list = next_item(list)) {
        word name = word_at(list);

        if (name.length > 0)
            rc = visit(name.start, name.length, context);
    }
    return rc;
}

/* The "import" of "from a.b import c", or NULL if `rest` is no such statement after its "from". */
static const char *find_import_after(const char *rest)
{
    rest = skip_spaces(rest);
    rest += strspn(rest, NAME_CHARACTERS ".");

    word next = word_at(rest);
    return is_word(next, "import") ? next.start : NULL;
}

/* With these, any string may be the name of a module. In a notebook, quotes are escaped. */
static bool imports_by_strings(const char *text)
{
    return strstr(text, "importlib") || strstr(text, "__import__") || strstr(text, "pkgutil");
}

static bool begins_string(word found, const char *text)
{
    char after = found.start[found.length];

    return found.start > text && strchr("'\"", found.start[-1]) && after && strchr("'\".\\", after);
}

int prov__python_each_import(const char *text, prov__name_fn *visit, void *context)
{
    bool strings_count = imports_by_strings(text);
    const char *rest = strpbrk(text, NAME_CHARACTERS);
    int rc = PROV_OK;

    while (rest && rc == PROV_OK) {
        word found = word_at(rest);
        const char *own_import;

        rest += found.length;
        if (is_word(found, "import")) {
            rc = visit_list(rest, visit, context);
        } else if (is_word(found, "from") && (own_import = find_import_after(rest))) {
            rc = visit_list(rest, visit, context);
            rest = own_import + strlen("import");
        } else if (strings_count && begins_string(found, text)) {
            rc = visit(found.start, found.length, context);
        }
        rest = strpbrk(rest, NAME_CHARACTERS);
    }
    return rc;
}
