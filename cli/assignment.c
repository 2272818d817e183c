#include "assignment.h"

#include <stdlib.h>
#include <string.h>

#include "format.h"
#include "options.h"
#include "require.h"

static bool begins_like_json(const char *text)
{
    return text[0] == '{' || text[0] == '[' || text[0] == '"';
}

static int set_member(json_t *object, const char *name, const char *text)
{
    json_t *value;
    int rc;

    if ((rc = prov_json_parse(&value, text, name)) < 0) {
        if (begins_like_json(text))
            return rc;
        value = cli_require(prov_json_from_bytes(text));
    }
    if (json_object_set_new(object, name, value) < 0)
        return cli_usage_error("'%s' is not a name", name);
    return PROV_OK;
}

int cli_parse_assignment(json_t *object, const char *word)
{
    const char *equals = strchr(word, '=');
    if (!equals || equals == word)
        return cli_usage_error("'%s' is not NAME=VALUE", word);

    char *name = cli_format("%.*s", (int)(equals - word), word);
    int rc = set_member(object, name, equals + 1);
    free(name);
    return rc;
}

int cli_read_assignments(json_t *object, const cli_call *call, const char *option)
{
    int rc;

    for (const char *const *word = cli_values(call, option); *word; word++) {
        if ((rc = cli_parse_assignment(object, *word)) < 0)
            return rc;
    }
    return PROV_OK;
}
