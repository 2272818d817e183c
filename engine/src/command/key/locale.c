#include "command/key/locale.h"

#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "exec/environment.h"
#include "value/value.h"

static const char *const categories[] = {"LC_CTYPE", "LC_COLLATE",  "LC_NUMERIC",
                                         "LC_TIME",  "LC_MONETARY", "LC_MESSAGES"};

/* The first of these variables that is set and not empty decides. */
static const char *locale_of(const prov__strings *environment, const char *category)
{
    const char *variables[] = {"LC_ALL", category, "LANG"};

    for (size_t i = 0; i < PROV__COUNT(variables); i++) {
        const char *value = prov__environment_get(environment, variables[i]);

        if (value && *value)
            return strcmp(value, "POSIX") == 0 ? "C" : value;
    }
    return "C";
}

int prov__locale_describe(json_t **out, const prov__strings *environment)
{
    const char *language = prov__environment_get(environment, "LANGUAGE");
    bool has_language = language && *language;
    bool all_agree = !has_language;
    json_t *each = json_object();
    int rc;

    *out = NULL;
    if (has_language &&
        (rc = prov__value_set(each, "LANGUAGE", prov_json_from_bytes(language))) < 0)
        goto done;

    for (size_t i = 0; i < PROV__COUNT(categories); i++) {
        json_t *name = prov_json_from_bytes(locale_of(environment, categories[i]));

        if ((rc = prov__value_set(each, categories[i], name)) < 0)
            goto done;
        if (!json_equal(name, json_object_get(each, categories[0])))
            all_agree = false;
    }
    *out = json_incref(all_agree ? json_object_get(each, categories[0]) : each);

done:
    json_decref(each);
    return rc;
}
