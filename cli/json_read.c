#include "json_read.h"

#include "format.h"

int cli_json_adopt(json_t **out, char *text)
{
    int rc = prov_json_parse(out, text, NULL);

    /* A report on a value at the limit of nesting or size is itself past that limit. */
    if (rc == PROV_ELIMIT) {
        *out = json_loads(text, JSON_DECODE_ANY, NULL);
        if (*out)
            rc = PROV_OK;
    }
    prov_free(text);
    return rc;
}

const char *cli_json_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

int64_t cli_json_integer(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

double cli_json_number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

bool cli_json_flag(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_true(value);
}

char *cli_json_inline(const json_t *value)
{
    char *text;
    if (prov_json_format(&text, value, 0) < 0)
        return cli_format("(%s)", prov_error_message());

    /* The library's text needs prov_free(), and callers use free(). */
    char *copy = cli_format("%s", text);
    prov_free(text);
    return copy;
}
